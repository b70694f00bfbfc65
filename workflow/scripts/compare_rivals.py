"""Sets a table's rivals side by side, in tables, figures and a report."""

from pathlib import Path

import harness

from misrecall import storage
from misrecall.discovery.evidence import recorded_signature
from misrecall.discovery.findings import write_findings
from misrecall.discovery.plan import Plan


def compare_rivals(target: Path, folders: list[Path], recordings: list[str]) -> None:
    plan, spikes = Plan.load(target), None
    if recordings:
        spikes = recorded_signature([storage.load(path) for path in recordings], plan.sampler.seed)
    write_findings(target.parent, plan, folders, spikes)


if __name__ == "__main__":
    with harness.job() as job:
        folders = [Path(path).parent for path in job.input.networks]
        compare_rivals(Path(job.input.target), folders, list(job.input.recordings))
