# Tests the plumbing in a few minutes. Nothing converges.
seeds: 1
every_network:
  preamble_batches: 150
  batches: 100
  batch_size: 64
robustness:
  index_optimal: []
  index_no_swap: []
  index_swap: [softplus]
  feature_distance_swap: []
simulator: {planted: [misselection], sessions: 1, trials: 500, units: 8}
mixture: {warmup: 30, draws: 20}
validation: {folds: 2, splits: 3}
experiment_size: 0.05
approximate_swap_function: true
sampler:
  chains: 2
  warmup: 100
  draws: 100
