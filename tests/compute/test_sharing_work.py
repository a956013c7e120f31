"""Splitting work among threads, blocks and pieces changes no result."""

import itertools

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from swipe_torch.compute.batches import in_pieces, run_blocks
from swipe_torch.compute.device import CPU
from swipe_torch.helpers.parallel import ahead


@given(st.integers(0, 30), st.integers(1, 8))
def test_items_fetched_ahead_keep_their_order_and_an_error_comes_in_its_turn(length, count):
    def failing():
        yield from range(length)
        raise OSError("unreadable")

    assert list(ahead(iter(range(length)), count)) == list(range(length))
    items = ahead(failing(), count)
    assert list(itertools.islice(items, length)) == list(range(length))
    with pytest.raises(OSError, match="unreadable"):
        next(items)


def test_fetching_ahead_stays_within_its_count_and_stops_when_closed():
    endless = itertools.count()
    items = ahead(endless, 4)
    assert list(itertools.islice(items, 10)) == list(range(10))
    items.close()
    assert 10 <= next(endless) <= 14


@given(st.integers(0, 200), st.integers(1, 50))
def test_blocks_cover_each_row_once_and_are_no_larger_than_asked(count, size):
    blocks = [rows for _, rows in run_blocks(lambda span: range(count)[span], count, size, CPU)]
    assert [row for rows in blocks for row in rows] == list(range(count))
    assert all(0 < len(rows) <= size for rows in blocks)


@given(st.integers(2, 40))
def test_overlapping_pieces_give_what_the_whole_would(count):
    squares = torch.arange(count) ** 2
    (steps,) = in_pieces(lambda piece: (piece.diff(),), squares, overlap=1)
    assert steps.tolist() == list(range(1, 2 * count - 1, 2))
