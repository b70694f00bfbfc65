# Your overrides. Anything left out takes the preset's value; README.md lists every key.

preset: standard

# seeds: 5
# data_folder: data
# networks:
#   index_swap:
#     task: {swap_rate: 0.05}
