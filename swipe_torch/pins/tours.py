"""Links from a pin to a view in the mosaic next door. They are relative, so they hold wherever both are uploaded."""

import re
from urllib.parse import unquote

TOUR_LINK = r"\.\./((?:[\w~!*'()-]|%[0-9A-Fa-f]{2})(?:[\w.~!*'()-]|%[0-9A-Fa-f]{2})*)/index\.html(#[\w=&.-]*)?"


def neighbour_of(link: str | None) -> str | None:
    """The name of the folder that a link leads to, if it is such a link."""
    name = unquote(found[1]) if (found := re.fullmatch(TOUR_LINK, link or "")) else ""
    return name if name and not re.search(r"^\.|[/\\\0]", name) else None
