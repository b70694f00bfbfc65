"""The claims of the targets `default`, `radmard` and `robustness`, a file for each."""
