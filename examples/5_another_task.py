"""
A table of another task
=======================

Monkeys judge the direction of moving dots (Roitman & Shadlen 2002). A network learns to give their
choices and reaction times, slow errors included. :doc:`/imitate` has the options.
"""

# sphinx_gallery_thumbnail_path = "images/imitate.png"
import os
from pathlib import Path

import matplotlib.pyplot as plt

import misrecall

table = Path(os.environ.get("MISRECALL_DATA", "data"), "roitman2002", "roitman_rts.csv")
if table.exists():
    found = misrecall.imitate(table, "imitation", shown="coh", response=["correct", "rt"])
else:  # the simulated recall of one colour, as a data frame
    frame = misrecall.example_trials(3000, set_sizes=[1]).isel(item=0).to_dataframe()
    found = misrecall.imitate(
        frame,
        "imitation",
        shown="report",
        response="response",
        angles="report,response",
        unit="radians",
        simulated=True,
    )

# %%
# On held-out trials, the network should score about as well as ``target_sampled``, and better than
# the ``baseline``, which ignores the stimuli.

print(found.held_out[["model", "log_likelihood"]].round(3))

plt.figure(figsize=(8, 5.3), dpi=150, layout="constrained")
plt.imshow(plt.imread("imitation/figures/behaviour.png"))
plt.axis("off")
plt.show()

# %%
# A network that matches is then :doc:`looked into </circuits>`.

print(*found.circuit["sentence"], found.report, sep="\n")
