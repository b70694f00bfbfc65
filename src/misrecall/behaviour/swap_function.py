"""The released names of BNS, the model of swaps as a free function of distance."""

from misrecall.behaviour.models.bns import SwapModel as SwapModel
from misrecall.behaviour.models.bns import fit_swap_function as fit_swap_function
from misrecall.behaviour.models.bns import log_predictive as log_predictive
from misrecall.behaviour.models.bns import swap_band as swap_band
