from dataclasses import replace

import pytest

from swipe_torch.errors import Notice
from swipe_torch.evaluation import selftest
from swipe_torch.evaluation.selftest import CASES, disagreement
from tests.standin import standin


def test_a_moved_frame_another_shape_or_a_new_warning_fails(clip_mosaic):
    moved = [*clip_mosaic.frames[:-1], replace(clip_mosaic.frames[-1], x=clip_mosaic.frames[-1].x + 2.56)]
    assert disagreement(CASES["slide"], clip_mosaic, clip_mosaic) == (0, None)
    apart, fault = disagreement(CASES["slide"], clip_mosaic, replace(clip_mosaic, frames=moved))
    assert (apart, fault) == (pytest.approx(0.01), "the limit is 0.2%")
    for change in ({"shape": "turn"}, {"warnings": [Notice("guessed", "")]}):
        assert "on the CPU" in disagreement(CASES["slide"], clip_mosaic, replace(clip_mosaic, **change))[1]


def test_the_cpu_is_not_compared_with_itself(command):
    status, _, errors = command("selftest", "device=cpu")
    assert status == 1 and "no GPU to compare" in errors


@pytest.mark.parametrize("fails_after", [0, pytest.param(None, marks=pytest.mark.slow)])
def test_it_passes_a_sound_gpu_and_fails_a_broken_one(command, monkeypatch, fails_after):
    monkeypatch.setattr(selftest, "CASES", {"slide": replace(CASES["slide"], count=6)})
    with standin("cuda", fails_after=fails_after):
        status, output, _ = command("selftest")
    expected = (0, ["apart: ok", "  match", "s GPU"]) if fails_after is None else (1, ["FAILED: device=cuda"])
    assert status == expected[0] and all(words in output for words in expected[1])
