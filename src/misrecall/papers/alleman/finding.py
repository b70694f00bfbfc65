"""How the report opens on this paper. `papers.headlines` explains these names."""

from misrecall.papers.headlines import Wording

PAPER = "Alleman et al. 2024"
CITATION = "Alleman et al. (2024): The neural basis of swap errors in working memory"
MAIN_FIGURES = ("alleman",)
PUBLISHED = (
    "The paper finds that when a monkey reports the wrong one of two colours (a swap), it had "
    "remembered both correctly, and then selected the wrong one."
)
HEADLINES = {
    "Misselection emerges as the cue is shown": Wording(
        holds="monkeys select the wrong colour as the cue is shown",
        fails="not every monkey clearly selects the wrong colour as the cue is shown",
    ),
    "Prospective swaps misselect the cue more than they misbind the colours": Wording(
        holds="monkeys who are cued in advance lose the cue more than they mix up the colours",
        fails="not every monkey who is cued in advance clearly loses the cue more than it mixes "
        "up the colours",
    ),
    "Misbinding is clear in few sessions": Wording(
        holds="monkeys seldom mix up the colours before the cue",
        fails="a monkey often mixes up the colours before the cue",
    ),
}
USES_SEEDS = True
