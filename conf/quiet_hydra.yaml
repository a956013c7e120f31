# @package _global_
# No outputs/ tree: a run leaves nothing but its result.
hydra:
  output_subdir: null
  run:
    dir: .
  job:
    chdir: false
