import os
import re
import shutil
from urllib.parse import unquote

import pytest

from swipe_torch import SwipeError, batch, load_mosaic
from tests.support import save_photos, slide, snapshot, start_command

NAME = "<b>Vase & #1 100%"


@pytest.fixture
def shop(clip, tmp_path):
    (tmp_path / "shop").mkdir()
    save_photos(tmp_path / "shop" / NAME, slide(3), ["claim-1.png", "claim-2.png", "claim-3.png"])
    shutil.copy(clip, tmp_path / "shop/wall.mp4")
    return tmp_path / "shop"


def listed(out):
    return [unquote(link) for link in re.findall(r'<a href="(.*?)/index.html"', (out / "index.html").read_text())]


def test_each_product_is_made_and_listed_though_one_fails_and_nothing_private_is_inside(command, shop, tmp_path):
    (shop / "broken.mp4").write_text("no video")
    status, output, errors = command(
        "batch", "folder=shop", "title=Our <i>shop", "max_size=128", "url=https://example.org/s"
    )
    out = tmp_path / "shop_mosaics"
    assert (status, listed(out)) == (1, [NAME, "wall"]) and "Made 2 of 3" in output
    assert "error: broken.mp4: " in errors and errors.endswith("1 of 3 failed: broken.mp4\n")
    page, vase = (out / "index.html").read_text(), load_mosaic(out / NAME)
    assert "<b>" not in page and "<i>" not in page
    assert all((out / unquote(picture)).is_file() for picture in re.findall('<img src="(.*?)"', page))
    assert (vase.title, vase.frames[0].name, vase.settings["max_size"]) == (NAME, "claim-1.png", 128)
    assert unquote(vase.url) == f"https://example.org/s/{NAME}/"
    assert not any(b"claim" in data or os.fsencode(tmp_path) in data for data in snapshot(out).values())


def test_a_second_run_makes_only_what_changed(shop):
    def made(**options):
        return [outcome.source.name for outcome in batch(shop, shop / "site", **options) if not outcome.skipped]

    assert [made(), made()] == [[NAME, "wall.mp4"], []]
    (shop / NAME / "claim-3.png").unlink()
    assert made() == [NAME] and len(load_mosaic(shop / "site" / NAME).frames) == 2
    shutil.rmtree(shop / "site/wall")
    assert [made(), made(quality=50)] == [["wall.mp4"], [NAME, "wall.mp4"]]


def test_names_that_would_clash_keep_their_suffixes(shop, tmp_path):
    (shop / NAME).rename(shop / "Wall")
    shutil.copy(shop / "wall.mp4", shop / "index.html.mp4")
    batch(shop, tmp_path / "out")
    assert listed(tmp_path / "out") == ["index-html-mp4", "Wall", "wall-mp4"]


def test_parts_fill_one_catalogue(command, shop, tmp_path):
    assert command("batch", "--multirun", "folder=shop", "out=site", "parts=2", "part=0,1")[0] == 0
    assert listed(tmp_path / "site") == [NAME, "wall"]


@pytest.mark.slow
def test_parts_run_through_a_launcher(shop, tmp_path):
    process = start_command(
        "batch", "-m", "folder=shop", "parts=2", "part=0,1", "hydra/launcher=submitit_local", cwd=tmp_path
    )
    errors = process.communicate(timeout=300)[1]
    assert process.returncode == 0 and listed(tmp_path / "shop_mosaics") == [NAME, "wall"], errors


def test_what_cannot_be_a_catalogue_is_refused(shop, built, tmp_path):
    (tmp_path / "index.html").write_text("mine")
    before = snapshot(tmp_path)
    for folder, out, cause in (
        (shop, shop, "cannot be the folder of sources"),
        (shop, built, "one mosaic's folder"),
        (shop, tmp_path, "did not write this"),
        (shop / NAME, tmp_path / "new", "no subfolders and no videos"),
    ):
        with pytest.raises(SwipeError, match=cause):
            batch(folder, out)
    assert snapshot(tmp_path) == before


def test_infer_points_to_batch(command, shop):
    (shop / "wall.mp4").unlink()
    assert "swipe-mosaic batch folder=shop" in command("infer", "video=shop")[2]
