"""
Compare models
==============

Which theory explains the errors best? This fits five models to each subject, and ranks them by AIC
and BIC. :doc:`/models` lists all eleven.
"""

import os
from pathlib import Path

import matplotlib.pyplot as plt

import misrecall

table = Path(os.environ.get("MISRECALL_DATA", "data"), "bays2009", "bays2009_full.rda")
if table.exists():
    trials, who = misrecall.read_table(table, unit="radians", subject="id"), "Bays et al. (2009)"
else:
    trials = misrecall.example_trials(150, set_sizes=[1, 2, 4, 6], subjects=6)
    who = "Trials simulated from three_component"

models = ["two_component", "three_component", "slots", "slots_averaging", "neural_resource"]
ranking = misrecall.rank_models(trials, models, subjects=True)["ranking"]
print(ranking[["model", "aic_difference", "aic_wins", "bic_difference", "bic_wins"]].round(1))

# %%
# A difference is a mean over subjects, from the best model, so lower is better. BIC asks more of
# each parameter, and so favours models with one set of them for all set sizes.

figure, panels = plt.subplots(1, 2, figsize=(7, 2.8), sharey=True, layout="constrained")
for panel, criterion in zip(panels, ["aic", "bic"], strict=True):
    difference, error = ranking[f"{criterion}_difference"], ranking[f"{criterion}_se"]
    panel.errorbar(difference, ranking["model"], xerr=error, fmt="o")
    panel.set(xlabel=f"{criterion.upper()} over the best, ± SE")
panels[0].invert_yaxis()
figure.suptitle(who)
plt.show()
