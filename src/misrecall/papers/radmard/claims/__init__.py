"""The claims of the targets `default`, `radmard` and `robustness`, a file for each.

`findings.py` holds the geometric findings that all three share, and `geometry.py` judges them.
"""
