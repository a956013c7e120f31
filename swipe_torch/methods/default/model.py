"""Opening the default method's model, which may come from an earlier release."""

from dataclasses import replace
from pathlib import Path

from swipe_torch.forest.store import Model, load_model, require_features
from swipe_torch.models import shipped_model
from swipe_torch.settings import DefaultMethod

from .graph.move_prior import parallax
from .graph.pair_judge import cues
from .graph.wide_baseline import checking
from .judge import signals
from .tracking.cell_matching.judge import feature_settings

# The feature version of each forest that a model may lack, or hold in an older form. The shipped one then stands in.
LATER_FORESTS = {
    "shape": parallax.VERSION,
    "step": parallax.VERSION,
    "link": checking.VERSION,
    "pair": cues.VERSION,
    "judge": signals.VERSION,
}


def open_model(method: DefaultMethod, path: Path | None) -> Model:
    """The user's model, or else the shipped one."""
    path = path or shipped_model("default")
    model = load_model(path)
    require_features(model, path, feature_settings(method.width))
    return with_stand_ins(model)


def with_stand_ins(model: Model) -> Model:
    """The model, with the shipped forests in place of any that it lacks."""
    lacking = {name for name, version in LATER_FORESTS.items() if model.features.get(f"{name}_version") != version}
    return replace(model, borrowed=dict.fromkeys(lacking, load_model(shipped_model("default")))) if lacking else model
