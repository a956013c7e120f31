import resource
import tempfile
import weakref

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swipe_torch.errors import SwipeError
from swipe_torch.helpers.on_disk import OnDisk
from swipe_torch.helpers.rows import gathered


@given(st.lists(st.text(max_size=3), min_size=1, max_size=90))
def test_gathering_gives_what_one_join_would(parts):
    assert gathered(iter(parts), "".join) == "".join(parts)


def test_gathering_lets_go_of_small_results_as_it_goes():
    made, alive = [], []

    def parts():
        for number in range(500):
            alive.append(sum(part() is not None for part in made))
            made.append(weakref.ref(part := np.array([number])))
            yield part

    np.testing.assert_array_equal(gathered(parts(), np.concatenate), np.arange(500))
    assert max(alive) <= 4


@given(st.lists(st.integers(0, 4), max_size=5), st.lists(st.integers(0, 10**6), max_size=6))
def test_rows_on_disk_come_back_as_they_went(lengths, picks):
    parts = [np.random.default_rng(seed).random((count, 3, 2)) for seed, count in enumerate([1, *lengths])]
    store, whole = OnDisk(parts[0]), np.concatenate(parts)
    rows = np.array(picks, int) % len(whole)
    for part in parts[1:]:
        store[np.array([0])]
        store.extend(part)
    np.testing.assert_array_equal(store[rows], whole[rows])
    np.testing.assert_array_equal(store.mapped(), whole)


def test_no_room_for_rows_on_disk_names_the_folder():
    store, limits = OnDisk(np.zeros((1, 100))), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(SwipeError) as raised:
            store.extend(np.zeros((1, 100)))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert str(raised.value) == f"{tempfile.gettempdir()}: cannot keep working files there: File too large"
