"""What Windows needs, as far as it shows on any system."""

import sys

import pytest

from swipe_torch import build_mosaic, stages
from swipe_torch.helpers.storage import owned_files, shell_word
from swipe_torch.mosaic import pictures


@pytest.mark.parametrize(
    ("text", "word"),
    [(r"video=D:\a.mp4", r"video=D:\a.mp4"), ("video=Ann's a&b", '"video=Ann\'s a&b"'), ("a b\\", r'"a b\\"')],
)
def test_suggested_commands_are_quoted_for_cmd(monkeypatch, text, word):
    monkeypatch.setattr(sys, "platform", "win32")
    assert shell_word(text) == word


def test_nothing_published_comes_out_of_a_private_folder(clip, tmp_path, monkeypatch):
    """A file keeps such a folder's access list when it is linked or moved."""
    (tmp_path / "plain").mkdir()
    usual, modes, link = (tmp_path / "plain").stat().st_mode, set(), pictures.os.link

    def watched(source, target):
        modes.update(folder.stat().st_mode for folder in source.parents[:2])
        link(source, target)

    monkeypatch.setattr(pictures.os, "link", watched)
    build_mosaic(clip, tmp_path / "whole")
    with stages.read(clip) as frames:
        stages.export(stages.locate(frames), tmp_path / "staged")
    with owned_files(tmp_path / "owned", []) as scratch:
        modes.add(scratch.stat().st_mode)
    assert modes == {usual}
