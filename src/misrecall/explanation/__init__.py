"""`misrecall.explain`: whether a network does its task as it was meant to, and how."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from misrecall import out_folder
from misrecall.analysis.coding import Code
from misrecall.analysis.comparison import Sample
from misrecall.explanation import circuit, match, page, systems
from misrecall.networks import seeds
from misrecall.networks.diffusion.network import Network
from misrecall.networks.diffusion.simulation import final_output

TRIALS = 20_000


@dataclass(frozen=True)
class Explanation:
    """The tables are also in the page's folder, under these names."""

    report: Path
    networks: pd.DataFrame
    circuit: pd.DataFrame


def explain(network: Network, out: Path | str) -> Explanation:
    """Test a network against its task's behaviour and, if it matches, find how it works.

    Parameters
    ----------
    network
        From `train` or `Network.load`.
    out
        The folder for `report.html`, its figures and its tables.

    Returns
    -------
    Explanation
        `report` is the page's path. `networks` has the test, and says how it `missed`, if it did.
        `circuit` has a row for each finding, and none after a miss.

    Examples
    --------
    Two batches teach nothing, so this network gets no verdict.

    >>> import misrecall
    >>> from misrecall.settings import NetworkSettings
    >>> settings = NetworkSettings(task={"kind": "cue_combination"}, batches=2, branching=(2, 2))
    >>> found = misrecall.explain(misrecall.train(settings)[0], "explained")
    >>> found.networks["missed"].item(), len(found.circuit)
    ('it diverges by ... nats a trial, and the limit is 0.03', 0)
    """
    out = Path(out)
    with out_folder.claimed(out, [*page.files([network.seed]), *circuit.STUDY_FILES]):
        out_folder.remove_ours(out, "report.html")  # it would not agree with the new results
        studied = circuit.studied(network, match.of_network(network))
        studied.save(out)
        if studied.missed:
            logging.getLogger(__name__).warning("The network falls short: %s.", studied.missed)

        task, generator = network.task, seeds.stream(network.seed, "simulation")
        stimuli = task.draw_trials(match.scaled_down(TRIALS, network), generator)
        codes = systems.stimulus_codes(network, stimuli)
        shown = Code(parts=tuple(part for code in codes.values() for part in code.parts))
        values = np.vstack([systems.rows_of(stimuli[name]) for name in codes])
        outputs = {
            "task's behaviour (simulated)": task.respond(stimuli, generator),
            studied.label: final_output(network, stimuli, generator),
        }
        samples = {
            who: Sample(values, task.response_code.decode(output))
            for who, output in outputs.items()
        }
        given = network.settings.task.model_dump()
        name = given.get("source", given["kind"]).rpartition(":")[2]
        tables = page.write(
            out, [studied], (shown, task.response_code), samples, name=name, timeline=task.timeline
        )
    return Explanation(out / "report.html", *tables)
