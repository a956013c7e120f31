"""From a view graph to `Candidate`s: `plane`, `rotation`, `depth`, `turntable` and `passing`.

None looks at another, and none warns. Each returns None if its own measurements rule it out.
"""
