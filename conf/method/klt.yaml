# OpenCV's Lucas-Kanade tracker. Needs the baselines extra.
defaults:
  - /schema/method/klt@_here_
