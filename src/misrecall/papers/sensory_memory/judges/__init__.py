"""The tests behind the claims. Each turns a study's numbers, or a control's, into an `Outcome`."""
