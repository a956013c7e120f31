# `swipe-mosaic batch --help` lists the keys. Set any of them below to change its default.
defaults:
  - schema/batch@_global_
  - method: default
  - quiet_hydra
  - _self_
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none
