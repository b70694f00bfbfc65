# The fast recipes: minutes on a laptop. These are the defaults, so little is set here.
capacity:
  # The noise levels are those that `snakemake capacity_noise` finds closest to people.
  euclidean: {noise: 0.45, batches: 1000}
  angular: {noise: 0.9, neurons: 128, batches: 1500}
  sweep_noise: [0.45, 0.9]
