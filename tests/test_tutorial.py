import re
from pathlib import Path

import pytest

QUICKER = {
    "batches=4000": "batches=4, neurons=5",
    "simulations=100": "simulations=20",
    "SamplerSettings(seed=0)": "SamplerSettings(chains=1, warmup=100, draws=100, engine='stanli')",
}


def test_the_tutorial_runs_and_recovers_what_it_simulated(tmp_path, monkeypatch):
    page = (Path(__file__).parents[1] / "docs" / "tutorial.md").read_text(encoding="utf-8")
    code = "\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    monkeypatch.chdir(tmp_path)
    names = {}
    for slow, quick in QUICKER.items():
        code = code.replace(slow, quick)
    exec(code, names)

    summary = names["fit"].summary
    truth = [10, 0.7, 0.2, 0.1]
    assert ((summary["lower"] < truth) & (summary["upper"] > truth)).all()
    assert list(names["models"]["difference"] < -50) == [True, False]
    assert names["likely_swaps"].sizes["trial"] == pytest.approx(0.2 * 1500, rel=0.15)
    assert "The table itself is <b>simulated</b>" in names["found"].report.read_text(
        encoding="utf-8"
    )
    assert names["probed"]["activity"].shape == (1000, 68, 5)

    effect = names["cued"].effects.set_index("parameter").loc["p_guess"]
    assert 0 < effect["lower"] < 0.15 < effect["upper"]
    page = names["page"].read_text(encoding="utf-8")
    assert "By AIC, three_component comes first, by more than" in page
    assert "By PSIS-LOO, with the cue comes first" in page
    assert "1 of 1 runs failed a check" in page  # 100 draws are too few
    assert "2000 simulated responses of 10 subjects" in page
    assert page.count('src="data:image/png') == page.count("src=") == 4
