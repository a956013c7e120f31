import csv
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy.spatial.transform import Rotation

from swipe_torch import SwipeError, build_mosaic
from swipe_torch.evaluation.score import percent_of_way_round, percent_of_width, score_mosaic
from swipe_torch.evaluation.truth import read_truth_table
from swipe_torch.layout.scoring import procrustes
from swipe_torch.renderer import suite
from tests.support import save_photos, views

POINTS = np.random.default_rng(0).normal(size=(9, 2))
CLEAN = "index,x,y,rotation_deg\n0,0.0,0.0,0\n1,1234.5,-2.25,0\n2,3.125,4,0\n"


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode(),
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace(",", ";").replace(".", ",").encode(),
        ("sep=;\n" + CLEAN.replace(",", ";")).encode(),
        'Café path,,,\n\nIndex, X, Y\n0,0,0\n,,\n1,"1234,5","-2,25"\n2,3125e-3,4\n'.encode("cp1252"),
    ],
)
def test_truth_reads_the_same_however_it_was_saved(tmp_path, data):
    (tmp_path / "truth.csv").write_bytes(data)
    truth = read_truth_table(tmp_path / "truth.csv")
    assert (truth.indices.tolist(), truth.positions.tolist(), truth.metric) == (
        [0, 1, 2],
        [[0, 0], [1234.5, -2.25], [3.125, 4]],
        False,
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no rows"),
        ("a,b\n1,2\n", "no header"),
        ("index,x,y\n# note\n#DIV/0!,0,0\n1,0,0\n2,0,0\n", "line 3: '#DIV/0!' is not a plain number"),
        ("index,x,y\n0,0,0\n1,nan,0\n", "line 3: 'nan' is not a plain number"),
        ("index,x,y\n0,0,0\n1,2,5,3,5\n", "line 3: more values than columns"),
        ("index,x,y\n0,0,0\n0,1,1\n", "line 3: index 0 is repeated"),
        ('index,x,y\n0,0.5,0\n1,"1,234",1\n', "line 3: '1,234' could be"),
    ],
)
def test_unreadable_truth_names_the_line(tmp_path, text, message):
    (tmp_path / "truth.csv").write_text(text)
    with pytest.raises(SwipeError, match=f"truth.csv.*{message}"):
        read_truth_table(tmp_path / "truth.csv")


@given(st.floats(-3, 3), st.floats(0.1, 10), st.floats(-50, 50))
def test_procrustes_undoes_a_similarity_but_never_a_mirror(angle, scale, offset):
    moved = scale * POINTS @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]] + offset
    np.testing.assert_allclose(procrustes(moved, POINTS), POINTS, atol=1e-9)
    assert np.abs(procrustes(moved * [1, -1], POINTS) - POINTS).mean() > 0.3


def test_pixel_error_removes_the_offset_and_nothing_else():
    truth = np.array([[0.0, 0], [100, 0]])
    assert percent_of_width(truth + 7, truth, 200).error == 0
    assert percent_of_width(1.5 * truth, truth, 200).error == pytest.approx(12.5)
    assert percent_of_width(1.5 * truth, truth, 200, rescale=True).error == pytest.approx(0)
    assert percent_of_width(5 * truth, truth, 200, rescale=True).error == pytest.approx(25)


def write_clip_truth(path, slip):
    path.write_text("index,x,y\n" + "".join(f"{n},{8 * n},{2 * n + slip * (-1) ** n}\n" for n in range(12)))


def test_evaluate_prints_the_error_and_plots_it(command, clip, tmp_path):
    build_mosaic(clip)
    write_clip_truth(tmp_path / "t.csv", slip=5.12)
    status, output, _ = command("evaluate", "mosaic=clip_mosaic", "truth=t.csv", "plot=plot.png")
    assert (status, float(output.split()[0])) == (0, pytest.approx(2, abs=0.03))
    assert (np.asarray(Image.open(tmp_path / "plot.png").convert("RGB")) == (31, 119, 180)).all(2).sum() > 200


@pytest.mark.slow
def test_compare_tabulates_the_rendered_suite(command, clip, tmp_path, monkeypatch):
    monkeypatch.setattr(suite, "CASES", {"textured": suite.Case(frames=8)})
    monkeypatch.setattr(suite, "CIRCLES", {})
    assert command("suite")[0] == 0
    shutil.copy(clip, tmp_path / "suite/off.mp4")
    write_clip_truth(tmp_path / "suite/off.truth.csv", slip=5.12)
    assert command("compare", "clips=suite", "methods=[default,esm]", "ablation=true")[0] == 0
    header, off, textured = csv.reader((tmp_path / "comparison/results.csv").read_text().splitlines())
    assert header == ["clip", "unit", "default", "esm", "no forest", "no loop closure", "no motion prior"]
    assert [float(value) for value in off[2:] + textured[2:]] == pytest.approx([2] * 5 + [0] * 5, abs=0.1)
    assert sorted(path.name for path in (tmp_path / "comparison").glob("*.png")) == ["off.png", "textured.png"]
    with (tmp_path / "suite/off.truth.csv").open("a") as truth:
        truth.write("12,96,24\n")
    assert "1 of its frames are not in off.mp4" in command("compare", "clips=suite", "methods=[esm]")[2]
    (tmp_path / "results.md").write_text("mine")
    assert "will not replace it" in command("compare", "clips=suite", "out=.")[2]


def test_a_tum_folder_as_distributed(command, tmp_path):
    def route(seconds):
        return np.column_stack([150 * seconds, 60 * np.sin(3 * seconds)])

    times, captured = np.arange(14) / 10 + 0.013, np.arange(-5, 150) / 100
    names = [f"{1305031100 + time:.6f}.png" for time in times]
    (folder := tmp_path / "tum").mkdir()
    save_photos(folder / "rgb", views(route(times)), names)
    (folder / "rgb.txt").write_text("# color images\n" + "".join(f"{name[:-4]} rgb/{name}\n" for name in names))
    facing = Rotation.from_rotvec([0.4, -1.1, 2.0])
    centres = facing.apply(np.pad(route(captured) / 500, [(0, 0), (0, 1)])) + 3
    poses = np.column_stack([1305031100 + captured, centres, np.tile(facing.as_quat(), (len(captured), 1))])
    np.savetxt(folder / "groundtruth.txt", poses, "%.6f", header="timestamp tx ty tz qx qy qz qw")
    score = score_mosaic(build_mosaic(folder / "rgb", tmp_path / "out"), folder)
    assert score.error < 0.002
    assert np.ptp(score.truth[:, 0]) == pytest.approx(39, abs=0.01)
    assert score.sweep == pytest.approx([score.error] * 14, abs=1e-5)
    assert "cm^2 mean squared error over 14 frames" in command("evaluate", "mosaic=out", "truth=tum", "plot=tum.png")[1]
    assert "| tum | cm^2 | 0.00 |" in command("compare", "clips=tum", "methods=[ncc]", "end_frame=9")[1]


@pytest.mark.parametrize("method", ["default", "paper", "ncc"])
def test_diagnostics_are_drawn_on_request_and_leave_with_a_rerun(clip, tmp_path, method):
    build_mosaic(clip, tmp_path, method=method, diagnostics=True, pair=[2, 4])
    assert all(np.asarray(Image.open(tmp_path / name).convert("L")).std() > 10 for name in ("pair.png", "path.png"))
    build_mosaic(clip, tmp_path, method=method)
    assert not list(tmp_path.glob("*.png"))


def test_the_view_measure_forgives_a_camera_that_turns(command, tmp_path):
    steps = np.arange(10)
    aims = np.column_stack([0.03 * steps, 0.05 * np.sin(steps)])
    names = [f"{100 + step}.0.png" for step in steps]
    (folder := tmp_path / "tum").mkdir()
    build_mosaic(save_photos(folder / "rgb", views(500 * aims), names), "out")
    (folder / "rgb.txt").write_text("".join(f"{name[:-4]} rgb/{name}\n" for name in names))
    # The camera moves in a straight line, and nods to look at each spot on a wall one metre away.
    pitch = -np.arctan(aims[:, 1] - aims[:, 1].mean())
    turns = Rotation.from_rotvec(np.outer(pitch, [1, 0, 0])).as_quat()
    np.savetxt(folder / "groundtruth.txt", np.column_stack([100 + steps, aims[:, 0], 0 * aims, turns]), "%.7f")
    camera, view = command("evaluate", "mosaic=out", "truth=tum")[1].splitlines()[:2]
    assert "camera:" in camera and float(camera.split()[0]) > 5
    assert "view:" in view and float(view.split()[0]) < 0.01


def test_an_angular_truth_fixes_the_scale_only_if_the_map_wraps(tmp_path):
    (tmp_path / "truth.csv").write_text("index,x_deg,y_deg\n0,0,0\n1,90,0\n2,180,0\n")
    truth = read_truth_table(tmp_path / "truth.csv")
    x = np.array([0.0, 250, 500])
    assert truth.angular and percent_of_way_round(x, truth.positions, None).error == pytest.approx(0, abs=1e-6)
    assert percent_of_way_round(np.add(x, [0, 1000, 0]), truth.positions, 1000).error == pytest.approx(0, abs=1e-6)
    assert percent_of_way_round(x, truth.positions, 2000).error == pytest.approx(10.2, abs=0.1)
    assert percent_of_way_round(-x, truth.positions, None).error > 40
