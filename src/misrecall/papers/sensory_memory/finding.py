"""How the report opens on this paper. `papers.headlines` explains these names."""

from misrecall.papers.headlines import Wording

PAPER = "Yang et al. 2024"
CITATION = "Yang, Zhang & Lim (2024): Sensory-memory interactions via modular structure"
MAIN_FIGURES = ("sensory_memory4",)
PUBLISHED = (
    "The paper finds that it takes a sensory and a memory network in a loop to err as people do, "
    "whose remembered orientations are pushed away from horizontal and vertical, yet vary least "
    "there."
)
HEADLINES = {
    "In a loop, the modules' errors are repelled from the cardinals, least variable there, and "
    "grow": Wording(
        holds="a simulated loop makes growing errors with that pattern",
        fails="a simulated loop does not make growing errors with that pattern",
    ),
    "One module gives the right bias, but the reverse pattern of SD": Wording(
        holds="a memory network alone varies most where people vary least",
        fails="a memory network alone does not err as the paper describes",
    ),
    "The bias depends on the product of the feedforward and feedback strengths": Wording(
        holds="the loop's bias is set by the product of its two connections' strengths",
        fails="the loop's bias is not set by the product of its two connections' strengths alone",
    ),
}
USES_SEEDS = True
