"""Check: holding a finished map against evidence that did not make it.

`probes` picks pairs of frames about which the map makes a claim, `witnesses` measure each afresh, and `faults` says
which claims failed. `weak_orbit` warns where an orbit's cameras rest on too little.
"""
