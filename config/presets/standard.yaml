# The fast recipe: minutes on a laptop. These are the defaults, so little is set here.
