import numpy as np
import pytest
import torch
from scipy.spatial.transform import Rotation
from torch._subclasses.fake_tensor import FakeTensorMode

from swipe_torch import build_mosaic
from swipe_torch.compute.batches import exact_arithmetic, run_blocks
from swipe_torch.compute.device import CPU, choose_device, on_device
from swipe_torch.compute.matrices import inverted
from swipe_torch.features.encoding import PaperFeatures
from swipe_torch.features.gabor import gabor_kernels
from swipe_torch.forest import fit_forest
from swipe_torch.geometry.reprojection import motions
from swipe_torch.helpers.progress import Progress
from swipe_torch.layout import solver
from swipe_torch.layout.axis import differences, solve_axis
from swipe_torch.layout.pairs import window_pairs
from swipe_torch.methods.default.model import open_model
from swipe_torch.methods.default.tracking.cell_matching.candidates import NAMES, Matcher
from swipe_torch.methods.default.tracking.cell_matching.judge import ForestJudge
from swipe_torch.settings import DefaultMethod
from tests.rendered import circle
from tests.standin import standin
from tests.support import gray, place, positions, slide

CUDA = torch.device("cuda:0")
GPU = choose_device("auto")
needs_gpu = pytest.mark.skipif(GPU == CPU, reason="needs a GPU")


@pytest.fixture
def fake_cuda():
    """Fake tensors refuse a stray CPU tensor, and every call that would make a real GPU wait."""
    if not torch.backends.cuda.is_built():
        pytest.skip("needs torch's CUDA build, though no GPU")
    model = open_model(DefaultMethod(), None)
    with FakeTensorMode(allow_non_fake_inputs=True):
        yield model
    gabor_kernels.cache_clear()


def test_a_default_batch_stays_on_the_gpu_without_waiting(fake_cuda):
    ignore = np.zeros((144, 256), bool)
    ignore[:9] = True
    matcher = Matcher(lambda rows: np.zeros((len(rows), 144, 256), np.uint8), (256, 144), CUDA, ignore)
    textures = matcher.load(np.array([[0, 1], [1, 2]]))._textures
    outputs = matcher.search_batch(textures, textures, torch.zeros(3, 2, device=CUDA))
    outputs += matcher.align_batch(textures, textures, torch.zeros(3, 7, device=CUDA))
    outputs += ForestJudge(fake_cuda, CUDA).predict_batch(torch.zeros(3, len(NAMES), device=CUDA))
    assert {(output.device, len(output)) for output in outputs} == {(CUDA, 3)}


def test_the_papers_features_stay_on_the_gpu_without_waiting(fake_cuda):
    values = PaperFeatures((256, 144), CUDA)(
        torch.zeros(3, 144, 256, dtype=torch.uint8, device=CUDA), window_pairs(3, 2)
    )
    assert (values.device, values.shape) == (CUDA, (3, 2838))


def test_the_solvers_preconditioners_stay_on_the_gpu_without_waiting(fake_cuda):
    numbers = torch.ones(900, 2, dtype=torch.float64, device=CUDA)
    groups = [solver.Equations(numbers.long(), numbers, numbers.sum(1))]
    for make in (solver._band_solver, solver._coarse_solver):
        assert make(groups, 900)(numbers.sum(1)).device == CUDA


@pytest.mark.parametrize(
    "error",
    [torch.OutOfMemoryError("CUDA"), RuntimeError("MPS backend out of memory"), RuntimeError("Invalid buffer size")],
)
def test_batches_fit_the_free_memory_and_halve_when_it_runs_out(error):
    def sizes(room):
        def work(span):
            if span.stop - span.start > room:
                raise error
            return span.stop - span.start

        with standin("cuda", memory=128_000):
            return [size for _, size in run_blocks(work, 100, 4, CUDA, item_bytes=1000)]

    assert sizes(100) == [64, 36]
    assert sizes(20) == [16] * 6 + [4]
    with pytest.raises(torch.OutOfMemoryError, match="out of memory on a single pair"):
        sizes(0)


@pytest.fixture
def two_threads():
    """The suite gives each of its processes one."""
    before = torch.get_num_threads()
    torch.set_num_threads(2)
    yield
    torch.set_num_threads(before)


@pytest.mark.parametrize("photos", [False, True])
def test_blocks_that_run_side_by_side_give_the_layout_of_one_core(two_threads, photos):
    frames = circle("turn", 12)[0] if photos else slide(30)
    together = place(frames, photos=photos)[1]
    torch.set_num_threads(1)
    np.testing.assert_allclose(together, place(frames, photos=photos)[1], atol=0.01)


def test_global_settings_are_put_back(two_threads):
    def state():
        cudnn = torch.backends.cudnn
        return cudnn.conv.fp32_precision, torch.backends.cuda.matmul.fp32_precision, cudnn.deterministic

    before = state(), torch.backends.cudnn.allow_tf32, torch.get_num_threads()
    with exact_arithmetic(CUDA):
        assert state() == ("ieee", "ieee", True)
    list(run_blocks(lambda span: None, 10, 2, CPU))
    assert (state(), torch.backends.cudnn.allow_tf32, torch.get_num_threads()) == before


def test_a_whole_job_on_cuda_has_exact_products():
    assert torch.backends.cuda.matmul.fp32_precision != "ieee"
    with standin("cuda"):
        assert on_device("cuda", lambda _: torch.backends.cuda.matmul.fp32_precision, Progress()) == ("ieee", [])


def test_rigid_motions_need_no_compiler(monkeypatch):
    monkeypatch.delattr(torch, "sinc")
    vectors = np.array([[0, 0, 0], [1e-9, 0, 0], [0.3, -1.2, 2]])
    turns = motions(torch.from_numpy(np.hstack([vectors, vectors])))[:, :3, :3]
    np.testing.assert_allclose(turns, Rotation.from_rotvec(vectors).as_matrix(), atol=1e-12)


@pytest.mark.parametrize(("cuda", "mps", "chosen"), [(True, True, "cuda"), (False, True, "mps"), (False, False, "cpu")])
def test_auto_prefers_cuda_then_mps(monkeypatch, cuda, mps, chosen):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: cuda)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: int(cuda))
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: mps)
    assert choose_device("auto").type == chosen


@pytest.mark.parametrize("size", [1, 3, 8])
def test_a_mac_inverts_a_whole_batch_at_once(size):
    roots = (
        torch.randn(4, 5, size, 20, generator=torch.Generator().manual_seed(size)) * torch.logspace(0, 2, size)[:, None]
    )
    matrices = roots @ roots.mT
    with standin("mps") as gpu:
        inverses = inverted(matrices.to(gpu.device)).cpu()
    torch.testing.assert_close(inverses, torch.linalg.inv(matrices), rtol=1e-3, atol=1e-8)


@needs_gpu
def test_gpu_features_match_the_cpu():
    frames, pairs = torch.from_numpy(gray(slide(3))), window_pairs(3, 2)
    with exact_arithmetic(GPU):
        on_cpu, on_gpu = (PaperFeatures((256, 144), device)(frames.to(device), pairs).cpu() for device in (CPU, GPU))
    assert ((on_cpu - on_gpu).abs() < 1e-3).float().mean() > 0.995


@needs_gpu
def test_gpu_forest_and_solver_match_the_cpu():
    x = torch.rand(500, 6, generator=torch.Generator().manual_seed(0))
    forests = (
        fit_forest(x.to(device), x[:, :2].to(device), trees=4, depth=6, features_tried=4) for device in (CPU, GPU)
    )
    on_cpu, on_gpu = (forest.to(CPU).predict(x).mean for forest in forests)
    assert (on_cpu - on_gpu).abs().mean() < 0.01
    terms = [differences(window_pairs(3000, 3), np.random.default_rng(0).normal(2, 1, 8994), 1.0)]
    np.testing.assert_allclose(solve_axis(terms, 3000, GPU), solve_axis(terms, 3000, CPU), rtol=1e-6, atol=1e-6)


@needs_gpu
@pytest.mark.parametrize(("method", "tolerance"), [("default", 0.1), ("paper", 2)])
def test_gpu_layout_matches_the_cpu_and_repeats(clip, tmp_path, method, tolerance):
    on_cpu, on_gpu, again = (
        positions(build_mosaic(clip, tmp_path, method=method, device=name)) for name in ("cpu", "auto", "auto")
    )
    np.testing.assert_allclose(on_gpu, on_cpu, atol=tolerance)
    assert np.array_equal(on_gpu, again)
