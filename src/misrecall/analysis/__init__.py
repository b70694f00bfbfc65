"""Analyses: each takes trials, from a network or a recording, and gives a dataset."""
