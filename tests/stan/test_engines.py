"""What needs no CmdStan. The rest is in test_cmdstan.py."""

import numpy as np
import pytest

from misrecall.errors import InputError, MisrecallError
from misrecall.settings import SamplerSettings
from misrecall.stan import diagnostics, engines


def test_asking_for_a_missing_cmdstan_names_the_cure(monkeypatch, tmp_path):
    monkeypatch.setenv("CMDSTAN", str(tmp_path / "absent"))
    assert engines.choose_engine("auto") == "stanli"
    with pytest.raises(InputError, match="Set CMDSTAN"):
        engines.choose_engine("cmdstan")


def test_a_program_that_stanli_would_run_in_part_is_an_error(tmp_path):
    program = tmp_path / "partial.stan"
    program.write_text(
        "parameters { real x; } model { x ~ std_normal(); } "
        "generated quantities { real y = von_mises_rng(x, 1); }"
    )
    with pytest.raises(MisrecallError, match=r"partial\.stan"):
        engines.sample(program, {}, [{"x": 0.0}], SamplerSettings(chains=1, engine="stanli"))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: x, None),
        (lambda x: x + np.arange(4)[:, None], "R-hat"),
        (lambda x: np.repeat(x[:, :20], 50, axis=1), "effective sample size"),
        (np.zeros_like, "R-hat is nan"),
    ],
)
def test_diagnostics_catch_bad_chains(spoil, message):
    good, other = np.random.default_rng(0).normal(size=(2, 4, 1000))
    draws = engines.Draws({"a": good, "b": spoil(other)}, {"diverging": np.zeros((4, 1000))}, "")
    found = "; ".join(diagnostics.problems(diagnostics.diagnose(draws)))
    assert message in found if message else found == ""
