# All of misrecall with CmdStan, from a checkout: conda env create --file envs/environment.yaml
name: misrecall
channels:
  - conda-forge
dependencies:
  - python=3.11
  - cmdstan=2.39.0
  - cxx-compiler
  # conda takes the CUDA build only where it finds an NVIDIA driver.
  - pytorch=2.13.0
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable ..[nwb]
