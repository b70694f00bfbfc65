"""
Fit a table
===========

How precise is recall, and how many errors are swaps or guesses? This fits the mixture at each set
size, in seconds. :doc:`/fit` has the options.
"""

import os
from pathlib import Path

import matplotlib.pyplot as plt

import misrecall

table = Path(os.environ.get("MISRECALL_DATA", "data"), "bays2009", "bays2009_full.rda")
if table.exists():
    trials, who = misrecall.read_table(table, unit="radians"), "Bays et al. (2009)"
else:
    trials, who = misrecall.example_trials(1500, set_sizes=[1, 2, 4, 6]), "Simulated trials"

# %%
# ``"ml"`` is maximum likelihood. ``lower`` and ``upper`` bound a 95% interval.

fit = misrecall.fit(trials, method="ml", by=["set_size"])
print(fit.summary[["set_size", "parameter", "mean", "lower", "upper"]].round(3))

# %%
# The summary is a pandas data frame, so you can draw it your own way.

titles = {"kappa": "Precision, κ", "p_swap": "Share of swaps", "p_guess": "Share of guesses"}
figure, panels = plt.subplots(1, 3, figsize=(7, 2.8), layout="constrained")
for panel, (parameter, title) in zip(panels, titles.items(), strict=True):
    rows = fit.summary[fit.summary["parameter"] == parameter].astype({"set_size": int})
    panel.fill_between(rows["set_size"], rows["lower"], rows["upper"], alpha=0.25)
    panel.plot(rows["set_size"], rows["mean"], "o-")
    panel.set(title=title, xlabel="Set size", xticks=rows["set_size"], ylim=(0, None))
figure.suptitle(who)
plt.show()

# %%
# This writes the tables, the figures and the page that ``misrecall fit`` does.

print(misrecall.report_fit(fit, "fit"))
