"""
A network against a recording
=============================

Does a network that was trained on behaviour alone predict neural activity? This scores one against
people's fMRI (Li et al. 2025), which ``misrecall download --brains`` fetches. :doc:`/score` says
how to score your own recordings.
"""

# sphinx_gallery_thumbnail_path = "images/brains.png"
import os
import subprocess
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import misrecall
from misrecall import storage
from misrecall.papers.brains.tasks import Priority
from misrecall.settings import NetworkSettings

# %%
# The network needs the recording's task. ``Priority`` is that of Li et al., here with the SDs of
# their people's reports. Without their data, simulated units do a retro-cue task.

recording = Path(os.environ.get("MISRECALL_DATA", "data"), "li2025")
if recording.exists():
    misrecall.train(Priority(sds=(0.157, 0.171)), out="network")
else:
    recording = Path("simulated_units")
    storage.save(misrecall.example_trials(1000, units=40), recording / "session.nc")
    misrecall.train(NetworkSettings.model_validate({"task": {"swap_rate": 0.2}}), out="network")

subprocess.run(["misrecall", "score", "network", "--recordings", recording], check=True)

# %%
# A high score says little, since the stimuli alone get one. The network has to beat all three
# controls. ``least_power`` is how often it would, if it were the truth. With too few people
# there is no interval, and no ceiling.

verdicts = pd.read_csv("scores/verdicts.csv")
print(verdicts[["area", "verdict", "least_power", "intervals_over"]].to_string(index=False))

scores = pd.read_csv("scores/scores.csv")
area = "V3AB" if "V3AB" in set(scores["area"]) else scores["area"][0]
rows = scores[scores["area"] == area]
figure, panel = plt.subplots(figsize=(6, 2.5), layout="constrained")
panel.hlines(rows["model"], rows["lower"], rows["upper"])
panel.plot(rows["score"], rows["model"], "o")
panel.axvline(rows["ceiling"].iloc[0], color="0.6", linestyle="--")
panel.invert_yaxis()
panel.set(
    title=f"A simulated network against {recording.name}, area {area}",
    xlabel="Score, with its 95% interval. Dashed: the noise ceiling",
    xlim=(0, 1.1),
)
plt.show()
