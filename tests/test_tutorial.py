import re
from pathlib import Path

import pytest


def test_the_tutorial_runs_and_recovers_what_it_simulated(tmp_path, monkeypatch):
    page = (Path(__file__).parents[1] / "docs" / "tutorial.md").read_text(encoding="utf-8")
    code = "\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(code.replace("batches=4000", "batches=4, neurons=5"), names)

    summary = names["fit"].summary
    assert (
        (summary["lower"] < [12, 0.6, 0.25, 0.15]) & (summary["upper"] > [12, 0.6, 0.25, 0.15])
    ).all()
    assert list(names["models"]["difference"] < -50) == [True, False]
    assert names["likely_swaps"].sizes["trial"] == pytest.approx(0.25 * 1500, rel=0.15)
    assert "The table itself is <b>simulated</b>" in names["found"].report.read_text(
        encoding="utf-8"
    )
    assert names["probed"]["activity"].shape == (1000, 68, 5)
