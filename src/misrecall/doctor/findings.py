"""What a check reports, and how it asks other programs."""

import os
import subprocess
from typing import Literal, NamedTuple

SECONDS_TO_ANSWER = 20


class Finding(NamedTuple):
    """A `note` is about something optional, or something that could not be checked."""

    status: Literal["ok", "note", "problem"]
    text: str
    cure: str = ""


class NoAnswerError(Exception):
    """A program failed. The message has its own words."""


def ask(*command: str, **variables: str) -> list[str]:
    """The lines that a program prints, with these environment `variables` added."""
    try:
        done = subprocess.run(
            command,
            env=os.environ | variables,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=SECONDS_TO_ANSWER,
        )
    except subprocess.TimeoutExpired:
        raise NoAnswerError(f"{command[0]} gave no answer in {SECONDS_TO_ANSWER} s") from None
    except OSError as error:
        raise NoAnswerError(f"{command[0]} cannot be run ({error.strerror})") from error
    if done.returncode:
        said = (done.stderr or done.stdout).strip().partition("\n")[0]
        raise NoAnswerError(f"{command[0]} failed ({said or 'without a message'})")
    return [line for line in done.stdout.splitlines() if line.strip()]
