"""Readers of files from outside, into datasets."""
