# Lets plain `snakemake` run. Set no resources here: they would replace a cluster profile's.
__use_yte__: true
__definitions__:
  - import os, sys

rerun-incomplete: true
# All but software-env, by which another conda environment would retrain every network.
rerun-triggers: [code, input, mtime, params]
# On a cluster, this would hold all jobs together to the login node's cores.
?if "SNAKEMAKE_PROFILE" not in os.environ and not any(a.startswith("--profile") for a in sys.argv):
  cores: all
