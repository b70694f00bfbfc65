# Lets plain `snakemake` run. Set no resources here: they would replace a cluster profile's.
cores: all
