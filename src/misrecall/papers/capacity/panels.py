"""What the figures of Dong share."""

from misrecall.plotting.style import PALETTE

MODELS = {"euclidean": PALETTE[0], "angular": PALETTE[3]}
ERROR, RATE = "Mean absolute error (rad)", "Mean rate (Hz)"
