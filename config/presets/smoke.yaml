# Tests the plumbing in about a minute. Nothing converges.
seeds: 1
every_network:
  preamble_batches: 150
  batches: 100
  batch_size: 64
sampler:
  chains: 2
  warmup: 100
  draws: 100
