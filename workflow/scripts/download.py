"""Fetches the public data."""

from typing import Any

import jobs

from misrecall import downloads


def main(job: Any) -> None:
    downloads.download(job.params.folder, job.params.mirror or downloads.GITHUB)


jobs.run(main, globals())
