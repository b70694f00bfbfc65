"""
A task of your own
==================

You have a model of the behaviour, and no table. Here a remembered length is pulled towards the
mean, and more so after a long delay. :doc:`/tasks` has all that a task can define.
"""

# sphinx_gallery_thumbnail_path = "images/circuit.png"
import matplotlib.pyplot as plt
import torch
from torch import Generator, Tensor

import misrecall


class Reproduction(misrecall.Task):
    timeline = misrecall.Timeline(
        (("stimulus", 5), ("delay", range(5, 26)), ("response", 40)), displays=("stimulus",)
    )

    def draw(self, trials: int, generator: Generator) -> dict[str, Tensor]:
        return {"length": 400 + 600 * torch.rand(trials, generator=generator)}

    def sensory(self, stimuli: dict[str, Tensor], embedding: object) -> Tensor:
        return stimuli["length"][None, None]  # (display, input, trial)

    def respond(self, stimuli: dict[str, Tensor], generator: Generator) -> Tensor:
        aim = 700 + (stimuli["length"] - 700) * (1 - stimuli["delay"] / 60)
        return torch.normal(aim, 0.08 * aim, generator=generator)[None]  # (output, trial)


network, history = misrecall.train(Reproduction(), seed=0, out="reproduction")

# %%
# Experiment on the network, by fixing any stimulus or duration.

lengths = torch.linspace(400, 1000, 7)
figure, panel = plt.subplots(figsize=(5, 3.5), layout="constrained")
for delay in (5, 25):
    runs = [misrecall.simulate(network, 1000, fixed={"length": x, "delay": delay}) for x in lengths]
    bias = [float((run["response"] - run["length"]).mean()) for run in runs]
    (points,) = panel.plot(lengths, bias, "o", label=f"Network, after {delay} steps")
    panel.plot(lengths, (700 - lengths) * delay / 60, color=points.get_color())
panel.set(xlabel="Length", ylabel="Mean error", title="Simulated. Lines are the task's")
panel.legend()
plt.show()

# %%
# Then ask :doc:`how it works </circuits>`. Does its memory drift, or only its read-out?

explained = misrecall.explain(network, "reproduction")
print(*explained.circuit["sentence"], explained.report, sep="\n")
