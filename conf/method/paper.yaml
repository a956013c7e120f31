# Reynolds, Haines and Brostow: 10 translation trees and 20 rotation trees of depth 12, trying 2000 and 100 features.
defaults:
  - /schema/method/paper@_here_
