# Lets plain `snakemake` run. Set no resources here: they would replace a cluster profile's.
__use_yte__: true
__definitions__:
  - import os, sys

rerun-incomplete: true
# On a cluster, this would hold all jobs together to the login node's cores.
?if "SNAKEMAKE_PROFILE" not in os.environ and not any(a.startswith("--profile") for a in sys.argv):
  cores: all
