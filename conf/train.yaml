# `swipe-mosaic train --help` lists the keys. Set any of them below to change its default.
defaults:
  - schema/train@_global_
  - method: default
  - preset: full
  - optional preset/size@method: ${preset}_${method}
  - quiet_hydra
  - _self_
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none
