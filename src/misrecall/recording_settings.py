"""A released import path."""

from misrecall.analysis.mechanisms.settings import MixtureSettings, ValidationSettings
from misrecall.jobs.paper_settings.alleman import SimulatorSettings
from misrecall.readers.settings import NwbColumns, ReaderSettings

__all__ = [
    "MixtureSettings",
    "NwbColumns",
    "ReaderSettings",
    "SimulatorSettings",
    "ValidationSettings",
]
