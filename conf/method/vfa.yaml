# Viewfinder Alignment.
defaults:
  - /schema/method/vfa@_here_
