"""Figures: each is a function from a dataset to a matplotlib figure."""
