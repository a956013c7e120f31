"""The viewer's files, and its modules as one classic script: a page opened from disk cannot import."""

import re
from importlib.resources import files

_IMPORT = re.compile(r'^import \{[^}]*\} from "\./(\w+\.js)";\n', re.M)
_COMMENT_LINES = re.compile(r"^ *(//.*|/\*\*(?:(?!\*/)[\s\S])*\*/)\n", re.M)


def viewer_file(name: str) -> str:
    return files("swipe_torch.viewer").joinpath(name).read_text(encoding="utf-8")


def _with_imports(name: str, seen: set[str]) -> str:
    if name in seen:
        return ""
    seen.add(name)
    source = viewer_file(name)
    imported = "".join(_with_imports(module, seen) for module in _IMPORT.findall(source))
    return imported + re.sub(r"^export ", "", _COMMENT_LINES.sub("", _IMPORT.sub("", source)), flags=re.M)


def bundled(name: str) -> str:
    """The modules' top-level names must all differ."""
    return f'(() => {{\n"use strict";\n{_with_imports(name, set())}}})();'
