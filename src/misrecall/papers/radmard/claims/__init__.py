"""The claims of the targets `default`, `radmard` and `robustness`, a file for each.

`geometry.py` holds the findings that all three judge.
"""
