"""A CmdStan that is too old or cannot compile, as a folder with only a makefile."""

import shutil

import pytest

from misrecall.behaviour.mixture import fit_mixture
from misrecall.errors import InputError, MisrecallError
from misrecall.settings import SamplerSettings
from misrecall.stan import engines

pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="needs make")

CODE = "parameters { real x; } model { x ~ std_normal(); }"
LINKER = "ld: undefined reference to tbb"


@pytest.fixture
def install(monkeypatch, tmp_path):
    """Install a CmdStan whose compilations fail. Returns a function that counts them."""
    monkeypatch.setenv("CMDSTAN", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    attempts = tmp_path / "attempts"
    attempts.touch()

    def install(version, output=LINKER):
        (tmp_path / "makefile").write_text(
            f"CMDSTAN_VERSION := {version}\n"
            f".DEFAULT:\n\t@echo tried >> attempts; echo Linking; echo '{output}'; exit 1\n"
        )
        return lambda: len(attempts.read_text().split())

    return install


def sample(engine, name="normal.stan"):
    settings = SamplerSettings(chains=1, warmup=30, draws=10, engine=engine)
    return engines.sample(engines.Program(name, CODE), {}, [{"x": 0.0}], settings)


UNUSABLE = pytest.mark.parametrize(
    ("version", "reason", "compilations"),
    [
        ("2.32.1", "2.32.1, older than 2.37", 0),
        ("2.9.0", "2.9.0, older than 2.37", 0),
        ("2.37.0", LINKER, 1),
        ("2.40.0-rc1", LINKER, 1),
        ("unknown", LINKER, 1),
    ],
)


@UNUSABLE
def test_auto_says_why_once_and_uses_stanli(install, caplog, version, reason, compilations):
    attempts = install(version)
    assert [sample("auto", name).engine for name in ("a.stan", "a.stan", "b.stan")] == [
        "stanli"
    ] * 3
    (warning,) = (record.message for record in caplog.records if record.levelname == "WARNING")
    assert reason in warning
    assert attempts() == compilations


@UNUSABLE
def test_asking_for_cmdstan_names_the_cause_and_the_cure(install, version, reason, compilations):
    attempts = install(version)
    for _ in range(2):
        with pytest.raises(InputError, match=f"{reason}.*micromamba create"):
            sample("cmdstan")
    assert attempts() == compilations


def test_a_fit_records_the_engine_that_ran(install, make_trials):
    install("2.39.0")
    fit = fit_mixture(make_trials(100), sampler=SamplerSettings(chains=2, warmup=30, draws=10))
    assert fit.attrs["engine"] == "stanli"


def test_a_wrong_program_is_not_blamed_on_cmdstan(install):
    install("2.39.0", "Syntax error in normal.stan, line 1")
    with pytest.raises(MisrecallError, match="Syntax error"):
        sample("auto")
    assert engines.choose_engine("auto") == "cmdstan"


def test_an_upgrade_within_one_folder_is_compiled_for_again(install):
    paths = set()
    for version in ("2.38.0", "2.39.0", "2.39.1", "2.39.1"):
        install(version)
        paths.add(engines.executable_path(engines.Program("normal.stan", CODE)))
    assert len(paths) == 3
