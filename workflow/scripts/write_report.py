"""Writes the report and the claims table from every target that has been built."""

from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import filelock
import harness
import yaml

from misrecall import storage
from misrecall.papers import report


def write_report(results: Path, settings: dict[str, Any], target: str | None = None) -> None:
    """`target` has just been brought up to date with `settings`."""
    text = (
        f"# format_version: {storage.FORMAT_VERSION}\n{yaml.safe_dump(settings, sort_keys=False)}"
    )
    names = ["settings.yaml", f"settings/{target}.yaml"] if target else ["settings.yaml"]
    # Targets may finish together. Whichever comes last then sees them all.
    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):  # some clusters' file systems have no locks
            stack.enter_context(filelock.FileLock(results / ".report.lock", fallback_to_soft=False))
        for name in names:
            with storage.atomic(results / name) as partial:
                partial.write_text(text, encoding="utf-8")
        report.write(results)


if __name__ == "__main__":
    with harness.job() as job:
        write_report(Path(job.params.results), job.params.settings, job.wildcards.get("target"))
