"""The two public recordings, and the networks that each is set against."""

from pathlib import Path

from misrecall.readers.sessions import LI2025, MOZUMDER2023
from misrecall.settings import Settings, Size

MONKEYS, PEOPLE = "mozumder2023", "li2025"
# The monkeys' files do not say what an error was, so there is a network for each assumption.
MODELS = {MONKEYS: ("optimal", "swaps", "guesses"), PEOPLE: ("optimal", "priority")}
PILOT_SEED = 1000  # of a network that is not scored, and shows how the others must be taught
TABLES = ("scores", "verdicts", "power")  # that `scoring` writes, which needs torch to import
MARKERS = {MONKEYS: MOZUMDER2023, PEOPLE: LI2025}
TITLES = {MONKEYS: "Monkeys' spikes", PEOPLE: "People's fMRI"}
HOW_TO_GET = "Run misrecall download --brains (250 MB), and then snakemake brains."


class BrainsStudy(Settings):
    """Networks against two public recordings."""

    batches: Size | None = None
    """Training steps of each network, or `null` for those of any task of your own."""
    simulations: Size = 100
    """Simulated recordings of each model and area, which give the test's power."""


def present(data_folder: Path | None) -> list[str]:
    """The recordings that are in the folder of public data."""
    return [
        name for name in MODELS if data_folder and (data_folder / name / MARKERS[name]).exists()
    ]
