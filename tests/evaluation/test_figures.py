"""The command that writes the manual's tables."""

import pytest

from benchmarks.catalogue import BENCHMARKS
from benchmarks.common import Result, markdown
from benchmarks.figures import write_figures
from swipe_torch import SwipeError
from tests.support import ROOT

PAGE = """Before.
<!-- figures made only=a,b -->
| old |
<!-- end -->
<!-- figures real only=c inputs=x/one,two -->
| kept |
<!-- end -->
After.
"""


def echo(names, inputs):
    return [*names, *(path.as_posix() for path in inputs)]


def test_rows_with_other_headings_start_another_table():
    assert list(markdown([Result("Time", "2 s", "1 s", False), {"Clip": "a"}, {"Clip": "b"}])) == [
        *("", "| Figure | Measured | Target | Met |", "| --- | --- | --- | --- |", "| Time | 2 s | 1 s | NO |"),
        *("", "| Clip |", "| --- |", "| a |", "| b |"),
    ]


def test_only_the_tables_that_can_be_measured_change(tmp_path):
    (page := tmp_path / "page.md").write_text(PAGE)
    assert write_figures(tmp_path, ["all"], None, echo) == ["real"]
    assert page.read_text() == PAGE.replace("| old |", "a\nb")
    assert write_figures(tmp_path, ["real"], tmp_path, echo) == []
    assert page.read_text() == PAGE.replace("| old |", "a\nb").replace(
        "| kept |", f"c\n{tmp_path}/x/one\n{tmp_path}/two"
    )
    with pytest.raises(SwipeError, match="write=reel: the tables are made, real"):
        write_figures(tmp_path, ["reel"], None, echo)


def test_the_manual_names_only_benchmarks_that_exist(tmp_path):
    named = []
    for name in ("evaluation.md", "speed.md"):
        (tmp_path / name).write_bytes((ROOT / "docs" / name).read_bytes())
    write_figures(tmp_path, ["all"], tmp_path, lambda names, _: named.extend(names) or [])
    assert "counts" in named and set(named) <= set(BENCHMARKS)
