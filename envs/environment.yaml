# All of misrecall with CmdStan, from a checkout: conda env create --file envs/environment.yaml
name: misrecall
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - cmdstan>=2.37
  - cxx-compiler
  - pip
  - pip:
      - --editable ..
