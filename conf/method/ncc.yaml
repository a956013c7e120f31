# The peak of whole-image normalised cross-correlation.
defaults:
  - /schema/method/ncc@_here_
