# Tests the plumbing in about a minute. Nothing converges.
every_network:
  preamble_batches: 150
  batches: 100
sampler:
  chains: 2
  warmup: 100
  draws: 100
