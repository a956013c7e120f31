import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from sklearn.ensemble import RandomForestRegressor

from swipe_torch.errors import SwipeError
from swipe_torch.forest import fit_forest, store
from swipe_torch.forest.store import Model, load_model, save_model


def uniform(*shape, seed=0):
    return torch.rand(*shape, generator=torch.Generator().manual_seed(seed))


def test_a_step_is_learned_from_the_one_feature_that_makes_it():
    x = uniform(600, 5)
    forest = fit_forest(
        x, torch.where(x[:, 3:4] > 0.4, 2.0, -1.0) * torch.tensor([1, 10]), trees=5, depth=4, features_tried=5
    )
    guess = forest.predict(torch.tensor([[0.5, 0.5, 0.5, 0.1, 0.5], [0.5, 0.5, 0.5, 0.9, 0.5]]))
    assert guess.mean.tolist() == [[-1, -10], [2, 20]]
    assert guess.variance.max() == 0
    assert forest.feature_use().argmax() == 3


def test_trees_that_agree_on_a_vague_leaf_are_not_certain():
    targets = 3 * torch.randn(2000, 1, generator=torch.Generator().manual_seed(0))
    forest = fit_forest(torch.zeros(2000, 4), targets, trees=4, depth=5, features_tried=4)
    assert forest.predict(torch.zeros(1, 4)).variance.sqrt().item() == pytest.approx(3, rel=0.06)


def test_as_accurate_as_scikit_learn():
    x = uniform(3000, 12)
    y = torch.stack([(6 * x[:, 0]).sin() + x[:, 1] * x[:, 2], (x[:, 3] - 0.5).abs() * 4], 1) + 0.2 * uniform(
        3000, 2, seed=1
    )
    ours = fit_forest(x[:2000], y[:2000], trees=20, depth=9, features_tried=8).predict(x[2000:]).mean.numpy()
    theirs = (
        RandomForestRegressor(20, max_depth=9, max_features=8, random_state=0).fit(x[:2000], y[:2000]).predict(x[2000:])
    )
    assert np.std(ours - y[2000:].numpy()) < 1.15 * np.std(theirs - y[2000:].numpy())


@given(st.integers(1, 60), st.integers(1, 6), st.integers(1, 5), st.integers(0, 99))
def test_fits_repeat_and_stay_within_the_targets(rows, columns, min_leaf, seed):
    x, y = (uniform(rows, columns, seed=seed) * 4).round(), uniform(rows, 2, seed=seed + 1)
    first, again = (
        fit_forest(x, y, trees=2, depth=4, features_tried=3, min_leaf=min_leaf, seed=seed).predict(x) for _ in range(2)
    )
    assert torch.equal(first.mean, again.mean)
    assert ((first.mean >= y.amin(0) - 1e-6) & (first.mean <= y.amax(0) + 1e-6) & (first.variance >= 0)).all()


@pytest.fixture
def saved(tmp_path):
    model = Model(
        {"only": fit_forest(uniform(50, 3), uniform(50, 2), trees=2, depth=3, features_tried=2)},
        {"width": 8},
        {"x": 1.5},
    )
    save_model(model, tmp_path / "model.safetensors")
    return model, tmp_path / "model.safetensors"


def test_a_model_survives_saving(saved):
    model, path = saved
    loaded = load_model(path)
    assert (loaded.features, loaded.calibration) == ({"width": 8}, {"x": 1.5})
    assert torch.equal(
        loaded.forests["only"].predict(uniform(9, 3)).mean, model.forests["only"].predict(uniform(9, 3)).mean
    )


def test_a_newer_format_is_refused(saved, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(store, "FORMAT", 2)
        save_model(*saved)
    with pytest.raises(SwipeError, match="format 2 is newer"):
        load_model(saved[1])


@given(st.floats(0, 0.999), st.integers(0, 255), st.booleans())
def test_a_damaged_model_is_refused_or_unchanged(saved, where, byte, truncate):
    model, path = saved
    data = bytearray(path.read_bytes())
    position = int(where * len(data))
    data[position:] = b"" if truncate else bytes([byte]) + data[position + 1 :]
    damaged = path.with_name("damaged")
    damaged.write_bytes(data)
    try:
        assert load_model(damaged).identity() == model.identity()
    except SwipeError as error:
        assert str(damaged) in str(error)
