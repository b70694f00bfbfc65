"""How the report opens on the comparison. `papers.headlines` explains these names."""

from misrecall.papers.headlines import Wording

PAPER = "Across papers"
CITATION = "Across the papers"
MAIN_FIGURES = ("across",)
PUBLISHED = (
    "No paper asks whether the other papers' networks rotate their memories, let them drift, or "
    "report the wrong item."
)
HEADLINES: dict[str, Wording] = {}  # nothing was published, so nothing can be reproduced
USES_SEEDS = True
