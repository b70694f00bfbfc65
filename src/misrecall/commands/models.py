"""`misrecall models`: what can be fitted."""

import textwrap

from misrecall.behaviour import models as known

SHARES = {
    "p_target": "the share of reports of the target",
    "p_swap": "of another item",
    "p_guess": "of guesses",
}


def models() -> None:
    """List the behavioural models, with their parameters, data needs and citations."""
    print("\n\n".join(_entry(name) for name in known.names()))


def _entry(name: str) -> str:
    import numpy as np

    model = known.load(name)
    needs = ["errors"]
    if not model.target_only:
        needs.append("non-targets")
    if "probe" in model.needs:
        needs.append("locations")
    fitted = "all set sizes together" if model.spans_set_sizes else "each set size apart"
    meanings = SHARES | {parameter.name: parameter.meaning for parameter in model.parameters}
    lines = [
        known.description(name),
        f"Source: {model.citation}",
        f"Needs: {', '.join(needs)}",
        f"Fits {fitted}.",
    ]
    if model.target_only:
        meanings["p_swap"] = "always 0"
    for value in model.values_at(np.zeros(len(model.parameters))):
        lines.append(f"  {value}: {meanings[value]}" if value in meanings else f"  {value}")

    for variant, other in known.variants(name).items():
        notes = [", ".join(parameter.name for parameter in other.parameters)]
        if model.target_only and not other.target_only:
            notes.append("needs non-targets")
        if other.needs != model.needs:
            notes.append("needs locations" if "probe" in other.needs else "needs no locations")
        if other.methods != model.methods:
            notes.append(f"only --method {' or '.join(other.methods)}")
        if other is model:
            notes.append("the default")
        lines.append(f"{name}:{variant} ({'; '.join(notes)})")
    return name + "\n" + textwrap.indent("\n".join(lines), "  ")
