"""The folder that `misrecall fit` writes: its steps, and its page."""
