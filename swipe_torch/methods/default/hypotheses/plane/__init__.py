"""The picture slides, rolls and zooms as one plane."""

from ...graph.view_graph import ClipGraph
from ..candidate import Candidate, Evidence
from .of_clip import flat_clip
from .of_photos import flat_photos


def plane(evidence: Evidence) -> Candidate:
    """The flat map, which any frames have."""
    graph = evidence.graph
    return flat_clip(evidence, graph) if isinstance(graph, ClipGraph) else flat_photos(evidence, graph)
