# What `misrecall` offers. Editors read this file, and so does `__init__.py`.
from .behaviour.comparison.held_out import compare_models as compare_models
from .behaviour.comparison.loo import compare_fits as compare_fits
from .behaviour.comparison.ranking import rank_models as rank_models
from .behaviour.fitting import fit as fit
from .discovery import discover as discover
from .explanation import explain as explain
from .fit_report.page import report_fit as report_fit
from .imitation import imitate as imitate
from .networks.diffusion.network import Network as Network
from .networks.diffusion.noising import GaussianMixture as GaussianMixture
from .networks.diffusion.runs import train as train
from .networks.diffusion.runs import train_many as train_many
from .networks.diffusion.simulation import simulate as simulate
from .networks.diffusion.tasks.base import Task as Task
from .networks.diffusion.tasks.checks import check_task as check_task
from .networks.diffusion.timeline import Timeline as Timeline
from .planning.example import example_trials as example_trials
from .planning.study import plan_experiment as plan_experiment
from .readers.downloads import download as download
from .readers.tables import read_table as read_table

__version__: str
