"""A response is a report of the target or a guess, and never a swap.

This is the three-component model with `p_swap` held at 0, and with the same priors for the rest.
"""

from functools import partial

from misrecall.behaviour.model import Model
from misrecall.behaviour.models import three_component

MODEL = Model(
    citation="Zhang & Luck (2008), Nature 453:233",
    parameters=(three_component.KAPPA, three_component.GUESS_ODDS),
    target_only=True,
    density=three_component.density,
    sample=three_component.sample,
    program=three_component.PROGRAM,
    stan_data=partial(three_component.stan_data, swaps=False),
    reported=three_component.reported,
    recoded=three_component.recoded,
    cell_density=three_component.cell_density,
    elementwise=True,
    concentration="kappa",
    maximise=partial(three_component.maximise, swaps=False),
)
