"""Whether each Stan engine samples a posterior that is known."""

import os
from collections.abc import Iterator

import numpy as np

from misrecall.doctor.findings import Finding
from misrecall.errors import MisrecallError
from misrecall.settings import SamplerSettings
from misrecall.stan import builds, engines

PROGRAM = engines.Program("doctor.stan", "parameters { real x; } model { x ~ normal(3, 1); }")
MEAN, SD, TOLERANCE = 3.0, 1.0, 0.25


def examine() -> Iterator[Finding]:
    yield _sampled("stanli", "stanli", "Install misrecall again, which brings stanli.")
    try:
        folder, version = builds.installed()
    except (OSError, ValueError):
        if named := os.environ.get("CMDSTAN"):
            yield Finding("problem", f"CMDSTAN names {named}, which holds no CmdStan.", builds.CURE)
        else:
            yield Finding("note", "There is no CmdStan, so fits use stanli.", builds.CURE)
        return
    # A kept build would hide a compiler that has stopped working.
    engines.executable_path(PROGRAM).unlink(missing_ok=True)
    if not builds.problem():
        builds.build(PROGRAM.name, PROGRAM.code)
    if problem := builds.problem():
        yield Finding("problem", f"{problem}, so fits use stanli.", builds.CURE)
    else:
        yield _sampled("cmdstan", f"CmdStan {version} in {folder}, which fits use,", builds.CURE)


def _sampled(engine: str, name: str, cure: str) -> Finding:
    settings = SamplerSettings.model_validate({"chains": 1, "engine": engine})
    try:
        draws = engines.sample(PROGRAM, {}, [{"x": np.array(0.0)}], settings).parameters["x"]
    except MisrecallError as error:
        return Finding("problem", str(error), cure)
    if abs(draws.mean() - MEAN) < TOLERANCE and abs(draws.std() - SD) < TOLERANCE:
        return Finding("ok", f"{name} samples a known posterior.")
    found = f"a mean of {draws.mean():.2f} and an SD of {draws.std():.2f}"
    return Finding("problem", f"{name} gives {found}, for {MEAN:g} and {SD:g}.", cure)
