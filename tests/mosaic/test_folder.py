import errno
import os
import shutil
import signal
import sys
import time

import pytest
from PIL import Image

from swipe_torch import SwipeError, build_mosaic, load_mosaic
from swipe_torch.helpers.renaming import rename
from swipe_torch.mosaic.folder import staged_output
from tests.support import encode, positions, save_photos, slide, snapshot, start_command


def assert_whole(folder):
    page = (folder / "index.html").read_text()
    assert (folder / page.split('"image":"')[1].split('"')[0]).is_file()
    assert all((folder / frame.image).is_file() for frame in load_mosaic(folder).frames if frame.image)


@pytest.mark.fresh
def test_a_rerun_replaces_only_its_own_files_and_repeats_exactly(clip, tmp_path):
    out = tmp_path / "out"
    first = build_mosaic(clip, out, single_file=True)
    mine = {"notes.txt": b"1", "frames/000099.jpg": b"2", "frames-2/holiday.jpg": b"3", "path.png": b"4"}
    for name, data in mine.items():
        (out / name).parent.mkdir(exist_ok=True)
        (out / name).write_bytes(data)
    second = build_mosaic(clip, out, single_file=False)
    assert positions(second).tolist() == positions(first).tolist()
    written = {frame.image for frame in second.frames} | {
        "index.html",
        "embed.js",
        "swipe-viewer.js",
        "swipe-viewer.css",
        "mosaic.json",
        "overview.jpg",
        second.motion,
        "frames-3/.swipe-torch",
    }
    assert {name: data for name, data in snapshot(out).items() if name not in written} == mine
    assert_whole(out)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out", "out.swipe.json"]


def test_the_photo_folder_can_be_its_own_output(tmp_path):
    photos = snapshot(save_photos(tmp_path, slide(4)))
    assert [len(build_mosaic(tmp_path, tmp_path).frames) for _ in range(2)] == [4, 4]
    assert photos.items() <= snapshot(tmp_path).items()


@pytest.mark.parametrize("out", [".", "site"])
def test_a_folder_of_videos_can_hold_its_own_output(clip, tmp_path, out):
    (videos := tmp_path / "videos").mkdir()
    shutil.copy(clip, videos)
    Image.new("RGB", (64, 64)).save(videos / "poster.jpg")
    first, second = (build_mosaic(videos, videos / out) for _ in range(2))
    assert len(second.frames) == 12 and second.warnings == first.warnings


def test_a_rename_waits_for_a_file_that_is_in_use(tmp_path, monkeypatch):
    refusals, replace = iter(range(3)), os.replace

    def busy_at_first(source, target):
        if next(refusals, None) is not None:
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        replace(source, target)

    monkeypatch.setattr(os, "replace", busy_at_first)
    (tmp_path / "new").write_text("1")
    rename(tmp_path / "new", tmp_path / "old")
    assert snapshot(tmp_path) == {"old": b"1"}


@pytest.mark.parametrize("name", ["index.html", "mosaic.json", "overview.jpg", "mosaic.html"])
def test_a_users_file_in_the_way_stops_the_run(clip, tmp_path, name):
    (tmp_path / name).write_text("My page about swipe-torch")
    with pytest.raises(SwipeError, match=f"{name}: swipe-torch did not write this"):
        build_mosaic(clip, tmp_path, single_file=True)
    assert snapshot(tmp_path) == {name: b"My page about swipe-torch"}


@pytest.mark.parametrize("exists", [False, True])
def test_two_runs_cannot_share_an_output(clip, tmp_path, exists):
    if exists:
        (tmp_path / "out").mkdir()
    with staged_output(tmp_path / "out") as staging:
        (staging.folder / "mosaic.json").write_text("first")
        with pytest.raises(SwipeError, match="another run is writing there"):
            build_mosaic(clip, tmp_path / "out")
    assert snapshot(tmp_path) == {"out/mosaic.json": b"first", "out/frames/.swipe-torch": b""}


def test_a_full_disk_changes_nothing(clip, tmp_path, monkeypatch):
    build_mosaic(clip, tmp_path / "old")
    before, save = snapshot(tmp_path), Image.Image.save

    def fill_up(image, path, *kind, **options):
        if "000005" in str(path):
            raise OSError(errno.ENOSPC, "No space left on device")
        save(image, path, *kind, **options)

    monkeypatch.setattr(Image.Image, "save", fill_up)
    for out in ("old", "new/deeper"):
        with pytest.raises(SwipeError, match=f"{out}: cannot write the mosaic: No space left"):
            build_mosaic(clip, tmp_path / out)
    assert snapshot(tmp_path) == before
    assert sorted(path.name for path in tmp_path.iterdir()) == ["old", "old.swipe.json"]


def test_a_disk_that_fills_after_reading_changes_nothing(clip, tmp_path, monkeypatch):
    build_mosaic(clip, tmp_path)
    before = snapshot(tmp_path)

    def no_space(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.link", no_space)
    assert snapshot(build_mosaic(clip, tmp_path / "copied").folder) == before
    monkeypatch.setattr("shutil.copyfile", no_space)
    with pytest.raises(SwipeError, match="copied: cannot write the mosaic: No space left"):
        build_mosaic(clip, tmp_path / "copied")
    assert snapshot(tmp_path / "copied") == before


@pytest.mark.parametrize("swaps_done", range(6))
def test_a_power_cut_between_any_two_swaps_leaves_a_whole_mosaic(clip, built, swaps_done, monkeypatch):
    def until_the_cut(moves):
        for move in moves[:swaps_done]:
            os.replace(*move)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("swipe_torch.mosaic.folder.rename_together", until_the_cut)
        build_mosaic(clip, built, stride=4, title="Second")
    assert_whole(built)
    assert build_mosaic(clip, built, stride=4).title == "Second"
    assert len(list(built.glob("frames*"))) == 1


@pytest.fixture(scope="module")
def long_clip(tmp_path_factory):
    return encode(tmp_path_factory.mktemp("input") / "long.mp4", slide(200, step=(4, 1)))


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("stop", ["SIGINT", pytest.param("SIGTERM", marks=pytest.mark.slow), "SIGKILL"])
def test_a_stopped_run_leaves_the_previous_result(clip, long_clip, tmp_path, stop):
    out = build_mosaic(clip, tmp_path / "out").folder
    before = snapshot(out)
    process = start_command("infer", f"video={long_clip}", "out=out", cwd=tmp_path)
    while not list(out.glob(".*/run/*/*.jpg")) and process.poll() is None:
        time.sleep(0.002)
    process.send_signal(getattr(signal, stop))
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode == (-9 if stop == "SIGKILL" else 130)
    assert before.items() <= snapshot(out).items() if stop == "SIGKILL" else snapshot(out) == before
    build_mosaic(clip, out)
    assert len(snapshot(out)) == len(before)
