"""`misrecall doctor`: what works on this computer, and the cure for what does not."""

import sys

from misrecall import console
from misrecall.doctor import PARTS, examine


def doctor() -> None:
    """Check the kernel, Stan, the GPU and Slurm, on a login node or in a short job.

    The exit status is 1 if there is a problem. What is optional and absent is only noted.
    """
    problems = 0
    for part in PARTS:
        for finding in examine(part):
            # Lines are not wrapped, so that a cure's command can be copied.
            print(console.printable(f"{finding.status:<8} {part:<7} {finding.text}"))
            if finding.cure:
                print(f"{'':<16} {finding.cure}")
            sys.stdout.flush()  # a job that is cut short still shows how far it came
            problems += finding.status == "problem"
    print(
        f"\nFound {problems} problem{'s' * (problems > 1)}." if problems else "\nNo problem found."
    )
    if problems:
        raise SystemExit(1)
