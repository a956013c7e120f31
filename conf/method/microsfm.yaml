# SIFT matches and RANSAC over translations. Needs the baselines extra.
defaults:
  - /schema/method/microsfm@_here_
