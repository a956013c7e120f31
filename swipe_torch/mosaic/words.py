"""The page's own words: one table of languages, and whatever its author puts in their place."""

import json
import tomllib
from functools import cache
from importlib.resources import files
from pathlib import Path

from swipe_torch.errors import SwipeError
from swipe_torch.helpers.text import read_text

from .records import Contents

_MOST_BYTES = 10**6


@cache
def _table() -> dict[str, dict[str, str]]:
    """By language, and then by key."""
    return tomllib.loads(files("swipe_torch.viewer").joinpath("words.toml").read_text(encoding="utf-8"))


def _built_in(language: str) -> dict[str, str] | None:
    return _table().get(language.partition("-")[0].lower())


def words_of(mosaic: Contents) -> dict[str, str]:
    """Every key's words. English fills any gap."""
    return _table()["en"] | (_built_in(mosaic.language) or {}) | mosaic.words


def check_language(language: str, own_words: dict[str, str]) -> None:
    """A language that the table lacks needs the author's words."""
    if not _built_in(language) and not own_words:
        raise SwipeError(f"language={language}: the page knows {', '.join(_table())}; for another, give words= as well")


def read_words(path: Path) -> dict[str, str]:
    """A JSON object of keys of the table, and the text for each."""
    try:
        words = json.loads(read_text(path, _MOST_BYTES))
    except (ValueError, RecursionError) as error:
        raise SwipeError(f"{path}: not JSON: {error}") from error
    if not isinstance(words, dict):
        raise SwipeError(f'{path}: it must be an object, such as {{"play": "Start"}}')
    for key, text in words.items():
        if key not in _table()["en"]:
            raise SwipeError(f"{path}: the page has no word {json.dumps(key[:40])}; it has {', '.join(_table()['en'])}")
        if not isinstance(text, str):
            raise SwipeError(f'{path}: "{key}" must be text')
    return words
