"""Where the workflow is."""

from pathlib import Path


def home() -> Path:
    """Find the installed workflow, which a project's `Snakefile` includes.

    Returns
    -------
    pathlib.Path
        The folder of its `Snakefile`: inside the package, or the checkout behind it.

    Examples
    --------
    >>> from misrecall.project import home
    >>> (home() / "Snakefile").is_file()
    True
    """
    packaged = Path(__file__).parents[1] / "pipeline"
    return packaged if packaged.is_dir() else Path(__file__).parents[3]
