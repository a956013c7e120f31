"""Training all of the default method's forests."""

from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

from swipe_torch.forest import Forest
from swipe_torch.forest.store import Model
from swipe_torch.helpers.figures import saved_figure
from swipe_torch.methods.paper.estimator import model_size
from swipe_torch.renderer.capture_files import SETS
from swipe_torch.settings import DefaultMethod
from swipe_torch.training.fitting import Fitter, ReadShards, Validation

from .graph.move_prior import training as move_training
from .graph.move_prior.reader import value_names
from .graph.pair_judge import cues
from .graph.pair_judge import training as pair_training
from .graph.wide_baseline import links
from .graph.wide_baseline import training as link_training
from .judge import signals
from .judge import training as judge_training
from .model import LATER_FORESTS, open_model, with_stand_ins
from .tracking.cell_matching import candidates
from .tracking.cell_matching import training as cell_training

# This many shards of hard scenes also teach the shape forest, and of camera moves teach the link forest parallax.
_FLAT_SHARDS, _PARALLAX_SHARDS = 20, 20
# Each set has `method.captures` over this many.
_FEWER = {"capture": 1, "careless": 2, "flat": 6, "deceiving": 7}


def _with(model: Model, forests: dict[str, Forest]) -> Model:
    versions = {f"{name}_version": version for name, version in LATER_FORESTS.items() if name in forests}
    return with_stand_ins(replace(model, forests=forests, features=model.features | versions, borrowed={}))


class DefaultRecipe:
    def __init__(self, method: DefaultMethod) -> None:
        self._method, self.size = method, model_size(method.width)

    def scenes(self, unseen: int) -> dict[tuple[str, str], int]:
        method = self._method
        splits = {"train": method.captures, "test": unseen // 8 + 1}
        captures = {(name, split): count // _FEWER[name] for name in SETS for split, count in splits.items()}
        if method.judge_only:
            return captures
        counts = {
            ("hard", "train"): method.scenes,
            ("outing", "train"): method.outings,
            ("album", "train"): method.albums,
            ("ring", "train"): method.rings,
        }
        counts |= dict.fromkeys([("hard", "calibration"), ("hard", "test")], unseen)
        others = [("outing", "test"), ("album", "calibration"), ("album", "test"), ("ring", "test")]
        return counts | dict.fromkeys(others, unseen // 2) | captures

    def _shipped(self) -> tuple[Model, Validation]:
        """Without its judge, and with the figures of its own training."""
        model = open_model(self._method, None)
        forests = {name: forest for name, forest in model.forests.items() if name != "judge"}
        features, calibration = (
            {name: value for name, value in own.items() if not name.startswith("judge")}
            for own in (model.features, model.calibration)
        )
        figures = model.training["validation"]
        return Model(forests, features, calibration), Validation({}, {}, figures["pairs_accepted"], figures)

    def fit(self, read: ReadShards, fit: Fitter) -> tuple[Model, Validation]:
        method = self._method
        model, validation = self._shipped() if method.judge_only else self._fit_measuring_forests(read, fit)
        training, unseen = (
            judge_training.extract(chain(*(read(name, split) for name in SETS)), method, model, fit)
            for split in ("train", "test")
        )
        model = judge_training.fit_judge(model, training, method, fit)
        model = _with(model, model.forests)
        return model, replace(validation, others=validation.others | judge_training.validate(model, unseen, fit))

    def _fit_measuring_forests(self, read: ReadShards, fit: Fitter) -> tuple[Model, Validation]:
        method, device = self._method, fit.device
        training, held_out, unseen = (
            cell_training.extract(read("hard", split), device) for split in ("train", "calibration", "test")
        )
        model = cell_training.fit_model(method, training, held_out, fit)
        moves = move_training.extract(
            chain(read("outing", "train"), islice(read("hard", "train"), _FLAT_SHARDS)), device
        )
        forests = model.forests | move_training.fit_forests(method, moves, fit)
        tried = link_training.extract(
            chain(read("album", "train"), islice(read("outing", "train"), _PARALLAX_SHARDS)), device
        )
        if len(tried):
            forests["link"] = fit("link", tried.trials.features, tried.right[:, None], method.link)
        fitted = pair_training.extract(read("ring", "train"), method, _with(model, forests), device)
        model = _with(model, forests | {"pair": fit("pair", fitted.cues, fitted.right, method.pair)})
        model.calibration["link"] = link_training.calibrate(
            model, link_training.extract(read("album", "calibration"), device), device
        )

        others = move_training.validate(model, move_training.extract(read("outing", "test"), device), device)
        others |= link_training.validate(model, link_training.extract(read("album", "test"), device), device)
        fitted = pair_training.extract(read("ring", "test"), method, model, device)
        others |= pair_training.validate(model, fitted, device)
        return model, replace(cell_training.validate(model, unseen, device), others=others)

    def plot_feature_use(self, model: Model, path: Path) -> None:
        names = {
            "belief": candidates.NAMES,
            "error": candidates.NAMES,
            "link": links.NAMES,
            "pair": cues.NAMES,
            "judge": signals.NAMES,
        }
        with saved_figure(path, (26, 14)) as figure:
            for axes, (name, forest) in zip(figure.subplots(1, len(model.forests)), model.forests.items()):
                axes.barh(names.get(name, value_names())[::-1], forest.feature_use().cpu().numpy()[::-1])
                axes.set(title=f"{name} forest", xlabel="splits that read the feature", ymargin=0.01)
