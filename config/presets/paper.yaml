# The published recipe at full size. It is far too slow for a laptop.
every_network:
  recipe: published
