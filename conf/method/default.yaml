# Geometry measures, and forests judge. See docs/method.md.
defaults:
  - /schema/method/default@_here_
