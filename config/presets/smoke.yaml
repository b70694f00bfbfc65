# Tests the plumbing in a few minutes. Nothing converges.
seeds: 1
every_network:
  preamble_batches: 150
  batches: 100
  batch_size: 64
approximate_swap_function: true
sampler:
  chains: 2
  warmup: 100
  draws: 100
