"""Failures that the user can act on. The command line shows them without a traceback."""

NO_TORCH = (
    "Networks need PyTorch, which is not installed. Run `pip install torch`. It has no build for "
    "Intel Macs: there, use another computer, or on Apple silicon a Python for arm64. Fitting "
    "behaviour works without it."
)


class MisrecallError(Exception):
    """The base of every failure that a user can act on. Its message names the cause and the cure.

    Examples
    --------
    >>> from misrecall.errors import InputError, MisrecallError
    >>> issubclass(InputError, MisrecallError)
    True
    """


class InputError(MisrecallError, ValueError):
    """A table, a stored file or a setting cannot be used. It is a `ValueError` too.

    Examples
    --------
    >>> import misrecall
    >>> misrecall.read_table("trials.csv", convention="mine")
    Traceback (most recent call last):
    misrecall.errors.InputError: Unknown convention 'mine'. Use mixtur, bmm or memtoolbox.
    """


class TrainingError(MisrecallError, RuntimeError):
    """A network's numbers stopped being finite. It is a `RuntimeError` too.

    Examples
    --------
    >>> from misrecall import train
    >>> from misrecall.settings import NetworkSettings
    >>> train(NetworkSettings(learning_rate=1e9), seed=0)
    Traceback (most recent call last):
    misrecall.errors.TrainingError: ... the network's activity blew up. ...
    """
