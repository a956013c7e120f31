"""From a finished `Candidate` to a `Verdict`: its chance of being right, and where it fails. It changes no map.

`probes` picks pairs of frames about which the map makes a claim, `witnesses` measure each afresh, and `faults` says
which claims failed. `weak_links` finds where cameras rest on little. `signals` turns all of that into the row that the
forest reads for the `verdict`, and `warnings` words it. `training` fits the forest to maps whose truth is known.
"""
