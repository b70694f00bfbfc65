from pathlib import Path

from misrecall.jobs.fingerprint import closed_loop, sources

SCRIPTS = Path(__file__).parents[1] / "workflow" / "scripts"


def names(script, *modules):
    return {file.name for file in sources(SCRIPTS / f"{script}.py", *modules)}


def test_training_follows_the_kernel_and_not_the_analyses():
    assert names("train") >= {"train.py", "soap.py", "index_cued.py", "softplus.h", "avx2.cpp"}
    assert not names("train") & {"planes.py", "style.py", "mixture.stan", "benchmark.py"}
    assert "likelihood.py" in names("train", *closed_loop("experiment")) - names("train")
    assert not names("train_capacity") & {"index_cued.py", "avx2.cpp", "simulation.py"}


def test_a_fit_follows_its_own_program():
    assert {name for name in names("fit_mixture") if name.endswith(".stan")} == {"mixture.stan"}


def test_a_figure_follows_the_figures_that_it_borrows_from():
    found = names("draw_figure", "misrecall.figures.table1")
    assert found >= {"table1.py", "figure8.py", "misrecall.mplstyle", "runs.py"}
    assert "figure9.py" not in found
