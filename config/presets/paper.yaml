# The published recipe at full size. It is far too slow for a laptop.
every_network:
  recipe: published
robustness:
  index_optimal: &recipes [no_preamble, softplus]
  index_no_swap: *recipes
  index_swap: *recipes
  feature_optimal: *recipes
  feature_no_swap: *recipes
  feature_flat_swap: *recipes
  feature_distance_swap: *recipes
  feature_frequent_swap: *recipes
  feature_optimal_window20: *recipes
  feature_optimal_window5: *recipes
  feature_optimal_window1: *recipes
mixture:
  noise: student_t
validation:
  folds: 10000  # more than the trials, so each is left out by itself
