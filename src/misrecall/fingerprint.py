"""A hash of the code behind a workflow stage, since Snakemake does not follow imports."""

import hashlib
from pathlib import Path

PACKAGE = Path(__file__).parent
SOURCES = {".py", ".stan", ".cpp", ".h", ".html", ".mplstyle"}


def fingerprint(*parts: str) -> str:
    """`parts` are files and folders inside the package."""
    digest = hashlib.sha256()
    for part in parts:
        path = (PACKAGE / part).resolve(strict=True)
        for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
            if file.suffix in SOURCES:
                digest.update(file.read_bytes())
    return digest.hexdigest()[:16]
