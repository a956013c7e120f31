# Translation by efficient second-order minimisation.
defaults:
  - /schema/method/esm@_here_
