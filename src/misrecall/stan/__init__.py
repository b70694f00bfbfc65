"""The Stan programs, and the two engines that run them."""
