"""Fetches the public data."""

from typing import Any

from misrecall.jobs import running
from misrecall.readers import downloads


def main(job: Any) -> None:
    downloads.download(job.params.folder, job.params.mirror or downloads.GITHUB)


running.run(main, globals())
