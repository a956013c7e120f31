import ctypes
import os
import sys
from dataclasses import dataclass

import pytest

from swipe_torch import SwipeError
from swipe_torch.helpers.progress import Progress
from swipe_torch.training.rendering import render_missing
from swipe_torch.training.workers import worker_count


@dataclass
class BrokenShard:
    dies: bool

    def file(self, folder):
        return folder / "shard.npz"

    def write(self, folder):
        if self.dies:
            os._exit(1)
        raise ctypes.ArgumentError("no handler", ctypes.pointer(ctypes.c_int()))


@pytest.mark.parametrize(("dies", "message"), [(False, "rendering failed: .*no handler"), (True, "process died")])
@pytest.mark.slow
def test_a_workers_failure_arrives_as_one_line(tmp_path, dies, message):
    with pytest.raises(SwipeError, match=message):
        render_missing([BrokenShard(dies)] * 2, tmp_path, 2, Progress())


@pytest.mark.parametrize(("platform", "workers"), [("win32", 61), ("linux", 100)])
def test_windows_gets_no_more_workers_than_it_allows(monkeypatch, platform, workers):
    monkeypatch.setattr(sys, "platform", platform)
    assert worker_count(128, 100) == workers
