# The jobs' environment under `snakemake --sdm conda`, unless they have a GPU.
# The workflow adds its own version of Python, and of each library that is not named here.
channels:
  - conda-forge
dependencies:
  - cmdstan=2.39.0
  - cxx-compiler
  - pytorch-cpu=2.13.0
