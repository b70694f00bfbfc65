"""How the report opens on this paper. `papers.headlines` explains these names."""

from misrecall.papers.headlines import Wording

PAPER = "Ritter & Chadwick 2025"
CITATION = (
    "Ritter & Chadwick (2025): Efficient working memory maintenance via high-dimensional "
    "rotational dynamics"
)
MAIN_FIGURES = ("rotational3",)
PUBLISHED = (
    "The paper finds that the linear network that holds a memory best, against noise and for "
    "little energy, keeps rotating its activity, as the prefrontal cortex of monkeys does."
)
HEADLINES = {
    "All modes of an optimised network rotate": Wording(
        holds="every mode of an optimised network rotates",
        fails="the best simulated networks do not rotate all of their activity",
    ),
    "Optimised networks beat feedforward ones on SNR, and attractors on energy": Wording(
        holds="optimised networks beat their rivals on both noise and energy",
        fails="optimised networks do not beat their rivals on both noise and energy",
    ),
    "The optimised model's early code is orthogonal to a stable late one": Wording(
        holds="an optimised network's code turns and then settles",
        fails="an optimised network's code does not turn and then settle",
    ),
    "In the monkeys of Panichello et al. (2024), the prefrontal code rotates": Wording(
        holds="the paper's recordings rotate",
        fails="the paper's recordings do not rotate",
    ),
    "In other monkeys (Park et al. 2025), the prefrontal code rotates": Wording(
        holds="a recording from other monkeys rotates",
        fails="a recording from other monkeys does not rotate",
    ),
}
USES_SEEDS = False
