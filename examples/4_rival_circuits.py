"""
Two rival circuits
==================

Two networks learn to make the same swaps. In one, chance arrives with the items, and in the other
after the cue. What would tell them apart? :doc:`/rivals` describes all four rivals.
"""

# sphinx_gallery_thumbnail_path = "images/rivals.png"
import os
from pathlib import Path

import matplotlib.pyplot as plt

import misrecall

table = Path(os.environ.get("MISRECALL_DATA", "data"), "bays2009", "bays2009_full.rda")
if table.exists():
    trials = misrecall.read_table(table, unit="radians")
else:
    trials = misrecall.example_trials(3000)

# %%
# If the training is stopped, the same call resumes it.

found = misrecall.discover(
    trials, "rivals", set_sizes=[2], rivals=["misbinding", "misselection"], method="ml"
)

# %%
# A network that ``missed`` the behaviour gets no verdict. ``found`` is the mechanism that its
# activity shows, which need not be the one that its name intends.

if found.rivals is not None:
    columns = ["rival", "missed", "settled_before_cue", "found"]
    print(found.rivals[columns].round(2).to_string(index=False))

plt.figure(figsize=(10, 3), dpi=150, layout="constrained")
plt.imshow(plt.imread("rivals/figures/rivals.png"))
plt.axis("off")
plt.show()

# %%
# This is the evidence that would separate them, and how much of it you would need.

if found.predictions is not None:
    print(found.predictions[["evidence", "measure", "units", "trials"]].to_string(index=False))
print(found.report)
