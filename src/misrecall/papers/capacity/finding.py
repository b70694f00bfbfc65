"""How the report opens on this thesis. `papers.headlines` explains these names."""

from misrecall.papers.headlines import Wording

PAPER = "Dong 2025"
CITATION = "Dong (2025): Visual working memory in neural networks"
MAIN_FIGURES = ("capacity2",)
PUBLISHED = (
    "The thesis finds that a noisy network, trained to hold up to ten angles, makes errors that "
    "grow with their number much as people's do."
)
HEADLINES = {
    "The error rises with set size": Wording(
        holds="a simulated network's errors grow with every added item",
        fails="a simulated network's errors do not grow with every added item",
    ),
    "The variance of errors tracks people's": Wording(
        holds="with the noise fitted, the errors' size is close to people's",
        fails="the errors' size does not match people's",
    ),
    "Errors have heavy tails": Wording(
        holds="the errors have heavy tails at every set size",
        fails="the errors do not have heavy tails at every set size",
    ),
    "Kurtosis falls with set size, as people's does": Wording(
        holds="the tails are heaviest with few items, as people's are",
        fails="the tails are not heaviest with few items, as people's are",
    ),
}
USES_SEEDS = True
