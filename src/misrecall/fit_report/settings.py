"""What is asked of one table, by the command or by the workflow. Imports nothing heavy."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from misrecall.behaviour import models
from misrecall.behaviour.design import formulas
from misrecall.errors import InputError
from misrecall.settings import Settings

Texts = Annotated[
    tuple[str, ...], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
]
EFFECTS = {
    "formulas",
    "priors",
    "bias",
    "serial",
    "trial_number",
    "block",
    "stimulus_bias",
    "serial_response",
}


class FitSettings(Settings):
    """A model, its effects, and the models to compare it with."""

    model: str = models.DEFAULT
    """[The model](../docs/models.md) that is fitted. For `discover` it must have swaps, and its
    distribution is the rivals' target.
    """
    method: Literal["stan", "ml"] = "stan"
    """How the people are fitted: in Stan, or by [the quick route](../docs/fit.md#two-routes)."""
    formulas: Texts = ()
    """For `fit`: [what each parameter depends on](../docs/effects.md)."""
    priors: Texts = ()
    """For `fit`: priors in place of the defaults, as in `kappa ~ normal(2, 1)`."""
    bias: bool = False
    """For `fit`: add a constant turn of every report."""
    serial: bool = False
    """For `fit`: add the pull of the previous target, with that of the next as a control."""
    stimulus_bias: bool = False
    """For `fit`: let the bias and the precision depend on the stimulus."""
    serial_response: bool = False
    """For `fit`: as `serial`, and add the pull of the previous response."""
    trial_number: str | None = None
    """For `serial`: the column that counts the trials."""
    block: str | None = None
    """For `serial`: the column of blocks."""
    compare: bool = False
    """For `fit`: also compare the mixtures on held-out trials."""
    rank: Texts = ()
    """For `fit`: other models to rank by AIC and BIC, or `all`."""
    loo: bool = False
    """For `fit`: score the fit, and any ranked models, by PSIS-LOO."""

    @property
    def ranked(self) -> list[str]:
        return models.listed(",".join([self.model, *self.rank])) if self.rank else []

    @property
    def effects(self) -> dict[str, Any]:
        """As `misrecall.fit` takes them."""
        return self.model_dump(include=EFFECTS)

    @property
    def columns(self) -> list[str]:
        """Those of the table that the effects name."""
        return [*formulas.columns(self.formulas), *filter(None, [self.trial_number, self.block])]

    @property
    def needs_non_targets(self) -> bool:
        fitted = map(models.load, [self.model, *self.ranked])
        return self.compare or not all(name.target_only for name in fitted)

    def check(self) -> None:
        """What can be refused before the table is read."""
        models.check_name(self.model)
        ranked, _ = self.ranked, self.columns
        if self.loo and self.method == "ml" and not ranked:
            raise InputError(
                "--loo scores a posterior. Leave out --method ml, or add --rank MODELS."
            )
