"""
A condition's effect
====================

Does a longer look at six colours reduce guesses, or swaps? A formula says what a parameter depends
on, and each subject gets an effect of their own. :doc:`/effects` has the syntax.
"""

import os
from pathlib import Path

import matplotlib.pyplot as plt

import misrecall

table = Path(os.environ.get("MISRECALL_DATA", "data"), "bays2009", "bays2009_full.rda")
if table.exists():
    trials = misrecall.read_table(
        table, unit="radians", subject="id", where=["set_size=6"], columns=["duration"]
    )
    term, who = "factor(duration)", "Bays et al. (2009), with durations in ms"
else:
    trials = misrecall.example_trials(300, subjects=12, effect=0.15)
    term, who = "condition", "Simulated trials, in which b adds 0.15 to the guesses"

# %%
# With subjects, ``"ml"`` approximates the hierarchical posterior. Leave it out to sample in Stan.

formulas = [f"p_guess ~ {term}", f"p_swap ~ {term}"]
fit = misrecall.fit(trials, formulas=formulas, subjects=True, method="ml")
effects = fit.tables["effects"]
print(effects[["parameter", "contrast", "mean", "lower", "upper"]].round(3).to_string(index=False))

# %%
# Each contrast is the typical subject's, on the parameter's own scale. No interval is corrected for
# the number of contrasts.

labels = effects["parameter"] + ": " + effects["contrast"]
figure, panel = plt.subplots(figsize=(7, 3.5), layout="constrained")
panel.axvline(0, color="0.7")
panel.hlines(labels, effects["lower"], effects["upper"])
panel.plot(effects["mean"], labels, "o")
panel.invert_yaxis()
panel.set(xlabel="Change in the share, with its 95% interval")
figure.suptitle(who)
plt.show()
