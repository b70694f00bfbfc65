# For `snakemake --software-deployment-method conda`, which adds CmdStan.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - cmdstan>=2.37
  - cxx-compiler
  - pip
  - pip:
      - "misrecall==0.1.0"
