"""What the author is told about their pins."""

from pathlib import Path

from swipe_torch.errors import Notice
from swipe_torch.helpers.storage import display_name
from swipe_torch.mosaic.author import UnplacedPin
from swipe_torch.mosaic.folder import author_path
from swipe_torch.mosaic.records import Pin


def pin_notices(pins: list[Pin], unplaced: list[UnplacedPin], folder: Path) -> list[Notice]:
    """The warnings about pins that are seen in one frame, or in none."""
    notices = []
    if unplaced:
        message = f"{len(unplaced)} of the pins could not be placed, since the pictures do not show what they were on."
        kept = f"They wait in {display_name(author_path(folder).name)}: pin them again, or delete them there."
        notices.append(Notice("unplaced_pins", f"{message} {kept}"))
    if lone := ", ".join(str(number) for number, pin in enumerate(pins, 1) if set(pin.seen) <= {str(pin.frame)}):
        message = f"These pins were found in no other frame: {lone}. Put them on some detail."
        notices.append(Notice("lone_pins", message))
    return notices
