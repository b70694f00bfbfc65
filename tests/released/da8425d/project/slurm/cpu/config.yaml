# snakemake --profile slurm --profile slurm/cpu: as ../config.yaml, but training asks for no GPU.
# This key replaces the whole of that file's set-resources.
set-resources:
  train:
    gpu: 0
