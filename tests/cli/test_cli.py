import shutil
import socket
import sys
import wave

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from swipe_torch import SwipeError, build_mosaic, load_mosaic
from swipe_torch.cli.config import load_settings, register_schemas
from swipe_torch.cli.overrides import protect
from swipe_torch.methods.registry import METHODS, default_method
from swipe_torch.models import shipped_model
from swipe_torch.settings import InferSettings, parse_seconds
from tests.support import ROOT, encode, positions, save_photos, slide, start_command, wall


@pytest.mark.parametrize(
    "name", ["clip (1).mp4", "Zoë's, take=2.mp4", "视频.mov", "20240101_120000", "${x}[1].mp4", "a:b%d.mp4", "null"]
)
def test_paths_as_typed(command, clip, tmp_path, name):
    shutil.copy(clip, tmp_path / name)
    status, output, errors = command("infer", f"video={name}", "end=0.3")
    folder = f"{name.rsplit('.', 1)[0]}_mosaic"
    assert status == 0, errors
    assert f"Open {folder}/index.html" in output
    assert "device=" in errors and "100%" in errors
    assert {path.name for path in tmp_path.iterdir()} == {name, folder, f"{folder}.swipe.json"}
    assert positions(load_mosaic(tmp_path / folder))[-1] == pytest.approx([24, 6], abs=0.3)


def test_home_quotes_and_quiet(command, clip, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    shutil.copy(clip, tmp_path / "a.mp4")
    assert command("infer", "video=~/a.mp4", "out='~/my out'", "start=0:00.4", "stride=3", "quiet=true") == (0, "", "")
    assert [frame.index for frame in load_mosaic(tmp_path / "my out").frames] == [4, 7, 10]


@settings(max_examples=20)
@given(st.text(st.characters(exclude_characters="\0", exclude_categories=["Cs"]) | st.sampled_from("\\${},=' \udce9")))
def test_any_path_reaches_the_job_unchanged(text):
    register_schemas()
    assert load_settings("infer", [protect(f"video=x{text}", InferSettings, sweeping=False)]).video == f"x{text}"


@pytest.mark.parametrize("name", METHODS)
def test_the_configs_and_the_python_call_share_their_defaults(name):
    register_schemas()
    assert load_settings("infer", [f"method={name}"]) == InferSettings(method=default_method(name))


def test_times():
    assert [parse_seconds("end", text) for text in ("7", "2.5", "1:05", "1:00:00.5")] == [7, 2.5, 65, 3600.5]


def test_a_mask_decides_which_motion_is_followed(command, tmp_path):
    frames = slide(8)
    for step, frame in enumerate(frames):
        frame[:, :176] = wall(1)[:144, 100 - 5 * step :][:, :176]
    save_photos(tmp_path / "photos", frames)
    Image.fromarray(np.tile(np.arange(512) >= 352, (288, 1))).save(tmp_path / "mask.png")
    Image.fromarray(np.tile(np.arange(512) < 352, (288, 1))).save(tmp_path / "inverse.png")
    assert positions(build_mosaic("photos", mask="inverse.png"))[-1] == pytest.approx([-35, 0], abs=1)
    assert command("infer", "video=photos", "mask=mask.png")[0] == 0
    assert positions(load_mosaic(tmp_path / "photos_mosaic"))[-1] == pytest.approx([56, 14], abs=1)


@pytest.fixture
def bad_input(tmp_path, clip, monkeypatch):
    shutil.copy(clip, tmp_path / "good.mp4")
    (tmp_path / "empty.mp4").touch()
    (tmp_path / "notes.txt").write_text("Some words.\n" * 500)
    (tmp_path / "list.m3u8").write_text("#EXTM3U\n#EXTINF:1,\nhttp://127.0.0.1:9/a.ts\n")
    (tmp_path / "unfinished.mp4").write_bytes(clip.read_bytes()[:3000])
    (tmp_path / "cut.model").write_bytes(shipped_model("default").read_bytes()[:5000])
    shutil.copy(shipped_model("paper"), tmp_path / "paper.model")
    (tmp_path / "nothing").mkdir()
    encode(tmp_path / "one.mp4", slide(1))
    save_photos(tmp_path / "lonely", slide(1))
    Image.new("L", (256, 144)).save(tmp_path / "black.png")
    Image.new("L", (100, 100)).save(tmp_path / "square.png")
    with wave.open(str(tmp_path / "song.wav"), "wb") as song:
        song.setparams((1, 2, 8000, 0, "NONE", ""))
        song.writeframes(bytes(16000))
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("network access"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("video=gone.mp4", "gone.mp4: no such file"),
        ("video=empty.mp4", "empty.mp4: the file is empty"),
        ("video=notes.txt", "notes.txt: not a video"),
        ("video=song.wav", "song.wav: the file has no video"),
        ("video=unfinished.mp4", "unfinished.mp4: the MP4 is damaged or was never finished"),
        ("video=nothing", "nothing: the folder holds no readable photos"),
        ("video=one.mp4", "one.mp4: only one frame"),
        ("video=lonely", "lonely: only one frame"),
        ("video=black.png", "black.png: this is a single photo"),
        ("video=http://127.0.0.1:9/a.mp4", "http://127.0.0.1:9/a.mp4: URLs are not fetched"),
        ("video=list.m3u8", "list.m3u8: this is a playlist"),
        ("video=lonely start=1", "lonely: photos have no times"),
        ("quiet=true", "video= is missing"),
        ("good.mp4", "good.mp4: expected key=value"),
        ("vidoe=good.mp4", "vidoe: no such option; did you mean video?"),
        ("--verbose", "--verbose: no such flag"),
        *[
            (f"video=good.mp4 {option}", message)
            for option, message in [
                ("model=cut.model", "cut.model: not a swipe-torch model, or damaged"),
                ("model=notes.txt", "notes.txt: not a swipe-torch model"),
                (
                    "model=paper.model",
                    "paper.model: the model was trained with method=paper, but this run uses method=default",
                ),
                ("method.width=320", "trained with method.width=256, but this run uses method.width=320"),
                ("method=sift", "method=sift: no such method"),
                ("method.windw=2", "did you mean method.window?"),
                ("device=cuda:99", "device=cuda:99: this machine has"),
                ("device=tpu", "device=tpu: must be"),
                ("stride=0", "stride=0: must be a whole number of at least 1"),
                ("shape=cube", "shape=cube: must be auto, flat, turn, orbit"),
                ("url=javascript:x", "url=javascript:x: must be a web address"),
                ("stride=two", "stride=two"),
                ("stride=1,2", "stride=1,2"),
                ("quality=101", "quality=101: must be a whole number from 1 to 100"),
                ("start=soon", "start=soon: give seconds"),
                ("start=99", "start=99 is past the last frame"),
                ("start=1 end=0.5", "end=0.5: must be later"),
                ("mask=black.png", "black.png: the mask hides the whole frame"),
                ("mask=square.png", "square.png: the mask is 100x100, but the frames are 256x144"),
                ("mask=notes.txt", "notes.txt: not an image"),
                ("poses=notes.txt", "notes.txt, line 1: expected 8 values"),
                ("out=notes.txt", "notes.txt: cannot write there"),
                ("diagnostics=true pair=[1,99]", "pair=[1, 99]: the frames in use run from 0 to 11"),
            ]
        ],
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(command, bad_input, tmp_path, arguments, message):
    before = set(tmp_path.iterdir())
    status, output, errors = command("infer", *arguments.split(), "quiet=true")
    assert (status, output, errors.count("\n")) == (1, "", 1)
    assert message in errors
    assert set(tmp_path.iterdir()) == before


def test_the_python_call_refuses_a_misspelt_option(clip):
    with pytest.raises(SwipeError, match="strid: no such option"):
        build_mosaic(clip, strid=2)


def import_log(*arguments, cwd):
    process = start_command(*arguments, cwd=cwd, prefix=(sys.executable, "-X", "importtime", ROOT / "infer.py"))
    return process.communicate()


def modules_in(log):
    return {line.split("|")[-1].strip() for line in log.splitlines()}


def test_help_and_bad_files_do_not_wait_for_torch(tmp_path, bad_input):
    output, log = import_log("--help", cwd=tmp_path)
    assert "swipe-mosaic infer video=shelf.mp4" in output and "stride=1" in output
    assert "torch" not in modules_in(log)
    assert {"av", "torch"} & modules_in(import_log("video=notes.txt", cwd=tmp_path)[1]) == {"av"}


def test_inference_needs_no_extra_and_reads_while_torch_loads(tmp_path, clip):
    output, errors = import_log(f"video={clip}", "device=cpu", cwd=tmp_path)
    assert "Placed 12 frames" in output and errors.index("Reading") < errors.index(" torch\n")
    modules = modules_in(errors)
    assert not modules & {"cv2", "pyrender", "trimesh", "torchvision", "matplotlib", "swipe_torch.renderer"}
