# The fast recipes: minutes on a laptop. These are the defaults, so little is set here.
capacity:
  angular: {neurons: 128, batches: 1500}
