"""Whole jobs through the CUDA and MPS branches."""

import subprocess
import sys

import numpy as np
import pytest
import torch
import torch.nn.functional as F

from swipe_torch import SwipeError, build_mosaic
from swipe_torch.compute import device
from swipe_torch.compute.batches import download, upload
from swipe_torch.features.cells import cell_responses
from swipe_torch.forest.store import load_model
from swipe_torch.geometry import bundle
from swipe_torch.layout.axis import differences, solve_axis
from swipe_torch.layout.pairs import window_pairs
from swipe_torch.methods.default.graph.wide_baseline.matcher import WideMatcher
from swipe_torch.models import shipped_model
from swipe_torch.settings import DefaultMethod, PaperMethod
from tests.rendered import circle, rings
from tests.standin import has_kernel, standin
from tests.support import ROOT, codes, encode, positions, save_photos, views

both_gpus = pytest.mark.parametrize("kind", ["cuda", "mps"])
# Each operation on the stand-in is checked in Python, and growing trees takes very many.
FEW_TREES = {
    "default": [f"method.{forest}.trees=1" for forest in ("belief", "error", "shape", "step", "link")],
    "paper": ["method.translation.trees=1", "method.rotation.trees=1"],
}


@pytest.fixture(scope="module")
def out_and_back(tmp_path_factory):
    route = [(14 * step, 0) for step in range(16)] + [(14 * step, 6, 1) for step in range(15, -1, -1)]
    return encode(tmp_path_factory.mktemp("input") / "loop.mp4", views(route))


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda x: x.take(x.long()), "take has no mps kernel"),
        (lambda x: x + torch.ones(3), "mixes CPU and GPU"),
        (lambda x: x.double(), "no float64"),
        (lambda x: x.numpy(), "cannot become an array"),
        (lambda x: F.adaptive_avg_pool2d(x.repeat(1, 3, 1), 2), "form of _adaptive_avg_pool2d"),
        (
            lambda x: F.grid_sample(x.repeat(1, 1, 3, 1), x[:2].view(1, 1, 1, 2), "bicubic", "zeros", True),
            "form of grid",
        ),
        (lambda x: F.conv2d(x.repeat(1, 2, 3, 1), x.repeat(2, 1)[:, :2, None, None]), "form of convolution"),
        (lambda x: torch.linalg.inv_ex(x.diag_embed().repeat(2, 1, 1)), "form of linalg_inv_ex"),
    ],
)
def test_the_standin_refuses_what_a_mac_would(mistake, message):
    with standin("mps"), pytest.raises((RuntimeError, TypeError), match=message):
        mistake(torch.ones(3, device="mps"))


def test_the_standin_looks_up_the_kernels_behind_an_fft():
    assert [has_kernel(name, "MPS") for name in ("fft_rfft2", "fft_irfft2")] == [True, True]
    assert not has_kernel("fft_rfft2", "NoSuchBackend")


@pytest.mark.parametrize(
    ("kind", "method", "tolerance"),
    [
        pytest.param("cuda", DefaultMethod(), 0.01, marks=pytest.mark.slow),
        ("mps", DefaultMethod(), 0.01),
        pytest.param("mps", PaperMethod(window=1), 1, marks=pytest.mark.slow),
    ],
    ids=["default-cuda", "default-mps", "paper-mps"],
)
def test_a_gpu_gives_the_cpus_layout_within_its_memory(out_and_back, tmp_path, kind, method, tolerance):
    on_cpu = build_mosaic(out_and_back, tmp_path, method=method, device="cpu")
    with standin(kind, memory=400 * 10**6) as gpu:
        on_gpu = build_mosaic(out_and_back, tmp_path, method=method, device=kind, diagnostics=True)
    assert on_gpu.loop_closures and 10**7 < gpu.peak < 0.6 * gpu.memory
    np.testing.assert_allclose(positions(on_gpu), positions(on_cpu), atol=tolerance)


@pytest.mark.parametrize(
    ("kind", "name", "count", "as_photos"), [("mps", "turn", 60, True), ("mps", "turntable", 24, False)]
)
@pytest.mark.slow
def test_shapes_and_photo_sets_run_on_a_gpu(tmp_path, monkeypatch, kind, name, count, as_photos):
    # With no allowance for trying all pairs, retrieval runs too.
    monkeypatch.setattr(WideMatcher.across, "__defaults__", (0,))
    frames = circle(name, count)[0]
    source = save_photos(tmp_path / "in", frames[:15:3]) if as_photos else encode(tmp_path / "in.mp4", frames[:8])
    on_cpu = build_mosaic(source, tmp_path / "out", device="cpu")
    with standin(kind, memory=800 * 10**6) as gpu:
        on_gpu = build_mosaic(source, tmp_path / "out", device=kind)
    assert on_gpu.shape == on_cpu.shape != "flat" and gpu.peak < 0.6 * gpu.memory
    np.testing.assert_allclose(positions(on_gpu), positions(on_cpu), atol=1)


@pytest.mark.parametrize(
    ("kind", "count", "heights"), [("mps", 40, (10, 35)), ("cuda", 10, (30,))], ids=["rings", "wide-steps"]
)
@pytest.mark.slow
def test_orbits_run_on_a_gpu(tmp_path, monkeypatch, kind, count, heights):
    frames, solved_on, solve = rings(count, heights)[0], set(), bundle.solve_blocks
    source = encode(tmp_path / "in.mp4", frames) if len(heights) > 1 else save_photos(tmp_path / "in", frames[4:9])
    on_cpu = build_mosaic(source, tmp_path / "out", device="cpu")
    monkeypatch.setattr(bundle, "solve_blocks", lambda *given: solved_on.add(given[0].device.type) or solve(*given))
    with standin(kind, memory=800 * 10**6) as gpu:
        on_gpu = build_mosaic(source, tmp_path / "out", device=kind)
    assert (on_gpu.shape, solved_on) == ("orbit", {"cuda" if kind == "cuda" else "cpu"}) and gpu.peak < 0.6 * gpu.memory
    np.testing.assert_allclose(positions(on_gpu), positions(on_cpu), atol=1)


@pytest.mark.parametrize(("kind", "method"), [("mps", "default"), ("cuda", "paper"), ("mps", "paper")])
@pytest.mark.slow
def test_training_runs_on_a_gpu(command, tmp_path, tiny_training, kind, method):
    with standin(kind) as gpu:
        status, _, errors = command(*tiny_training, f"method={method}", *FEW_TREES[method], f"device={kind}")
    assert (status, gpu.operations > 1000) == (0, True), errors
    assert load_model(tmp_path / f"trained/{method}.safetensors").training["validation"]["within_two_sigma_x"] > 0.3


@both_gpus
def test_a_long_clips_solver_and_cells_run_on_a_gpu(kind):
    with standin(kind) as gpu:
        values = solve_axis([differences(window_pairs(900, 1), 2.0, 1.0)], 900, gpu.device)
        search = torch.ones(460, 152, 264, device=gpu.device)
        responses = cell_responses(search, search[:, 4:-4, 4:-4].contiguous())[0].cpu()
    np.testing.assert_allclose(values, 2 * np.arange(900), atol=1e-4)
    assert responses.shape[:2] == (460, 144) and responses.min() > 0.98


@pytest.mark.parametrize("fault", [{"fails_after": 0}, {"fails_after": 600}, {"memory": 4 * 10**6}])
def test_a_failing_gpu_hands_over_to_the_cpu_unless_it_was_named(clip, tmp_path, fault):
    with standin("cuda", **fault):
        mosaic = build_mosaic(clip, tmp_path)
    assert codes(mosaic) == ["gpu_failed"] and "\n" not in mosaic.warnings[0].message
    assert positions(mosaic)[-1] == pytest.approx([88, 22], abs=0.3)
    with standin("cuda", **fault), pytest.raises(SwipeError, match=r"device=cuda: the GPU failed .*try device=cpu"):
        build_mosaic(clip, tmp_path, device="cuda")


@pytest.mark.slow
def test_training_outlives_its_gpu(command, tiny_training):
    with standin("mps", fails_after=600):
        status, _, errors = command(*tiny_training, "method=paper", *FEW_TREES["paper"], "quiet=true")
    assert (status, errors.count("\n")) == (0, 1)
    assert errors.startswith("warning: The GPU failed")


def test_a_driver_without_cuda_is_pointed_out(command, clip, monkeypatch):
    monkeypatch.setattr(device, "has_nvidia_driver", lambda: True)
    monkeypatch.setattr(torch.version, "cuda", None)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 0)
    for name, expected in (("auto", 0), ("cuda", 1)):
        status, _, errors = command("infer", f"video={clip}", f"device={name}")
        assert (status, "this build of torch has no CUDA" in errors) == (expected, True)


@pytest.mark.slow
def test_the_callers_precision_settings_are_tolerated_and_kept(clip, tmp_path):
    program = f"""
import torch
from swipe_torch import build_mosaic
from tests.standin import standin
matmul, conv = torch.backends.cuda.matmul, torch.backends.cudnn.conv
matmul.fp32_precision, conv.fp32_precision = "tf32", "ieee"
with standin("cuda"):
    mosaic = build_mosaic({str(clip)!r}, {str(tmp_path)!r}, device="cuda")
print(round(mosaic.frames[-1].x), matmul.fp32_precision, conv.fp32_precision)
"""
    result = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert result.stdout == "88 tf32 ieee\n", result.stderr


def test_the_standin_counts_operations_waits_and_bytes_but_not_views():
    with standin("cuda") as gpu:
        values = upload(np.arange(6.0), torch.device("cuda"))
        sums, doubled = download([values.view(2, 3).sum(1), 2 * values])
        assert (sums.tolist(), doubled[5], float(values[1])) == ([3, 12], 10, 1)
    assert {kind: count for (_, kind), count in gpu.counts.items()} == {"operations": 3, "waits": 2, "bytes": 56}


def test_a_forest_is_sent_to_a_gpu_once():
    forest = load_model(shipped_model("default")).forest("judge")
    with standin("cuda") as gpu:
        assert forest.to(gpu.device).roots.is_cuda and forest.to(gpu.device).roots.is_cuda
    assert gpu.counts["", "bytes"] == sum(tensor.nbytes for tensor in forest.tensors().values())
