"""What a pair's flow suggests where geometry is blind: the kind of move, and which way it went round a subject.

`parallax` describes the flow, and `reader` has the shape and step forests read that.
"""
