"""Text tables however they were saved: byte-order marks, UTF-16, semicolons, decimal commas."""

import csv
import math
import re
from dataclasses import dataclass, replace
from pathlib import Path

from swipe_torch.errors import SwipeError

from .text import read_text

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
# A spreadsheet's #DIV/0! or #N/A is a fault to report, not a comment to skip.
_COMMENT = re.compile(r'[ "]*#(?![A-Z/0]+[!?]|N/A)')


@dataclass(frozen=True)
class Row:
    path: Path
    line: int
    cells: list[str]
    # Whether the file writes decimal points, decimal commas, or both.
    marks: str = ""

    def fault(self, cause: str) -> SwipeError:
        return SwipeError(f"{self.path}, line {self.line}: {cause}")

    def number(self, column: int) -> float:
        if column >= len(self.cells):
            raise self.fault(f"expected at least {column + 1} values, found {len(self.cells)}")
        if len(self.marks) > 1 and _GROUPED.fullmatch(self.cells[column]):
            raise self.fault(f"{self.cells[column]!r} could be a decimal or thousands; save numbers without grouping")
        text = self.cells[column].replace("\N{MINUS SIGN}", "-").replace(",", ".")
        if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
            raise self.fault(f"{self.cells[column][:40]!r} is not a plain number")
        return float(text)

    def has_numbers(self) -> bool:
        return any(_NUMBER.fullmatch(cell.replace(",", ".")) for cell in self.cells)


def _delimiter(lines: list[str]) -> str | None:
    """Judged from the middle line, since titles and totals sit at the ends. None means spaces."""
    sniffer = csv.Sniffer()
    # Beside any of the first three, a comma is a decimal mark.
    sniffer.preferred = list(";\t|,")
    try:
        return sniffer.sniff(lines[len(lines) // 2][:1000].strip(), ";\t|,").delimiter
    except csv.Error:
        return None


def read_rows(path: Path) -> list[Row]:
    """The rows that hold anything, without comment lines. Cells are trimmed and unquoted."""
    numbered = [(number, line) for number, line in enumerate(read_text(path).splitlines(), 1)]
    kept = [(number, line) for number, line in numbered if line.strip(' \t,;|"') and not _COMMENT.match(line)]
    if not kept:
        raise SwipeError(f"{path}: the file holds no rows")
    delimiter = _delimiter([line for _, line in kept])
    rows = []
    for number, line in kept:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if delimiter else line.split()
        except csv.Error as error:
            raise SwipeError(f"{path}, line {number}: {error}") from error
        rows.append(Row(path, number, [cell.strip().strip("\"'") for cell in cells]))
    numbers = [cell for row in rows for cell in row.cells if _NUMBER.fullmatch(cell.replace(",", "."))]
    marks = "".join(mark for mark in ".," if any(mark in number for number in numbers))
    return [replace(row, marks=marks) for row in rows]
