"""Failures that the user can act on. The command line shows them without a traceback."""


class MisrecallError(Exception):
    """Its message names the cause and the cure."""


class InputError(MisrecallError, ValueError):
    """A table, a stored file or a setting cannot be used."""


class TrainingError(MisrecallError, RuntimeError):
    """A network's numbers stopped being finite."""
