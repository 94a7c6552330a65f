"""File names and arguments under any locale. Cron's knows only ASCII, so names are UTF-8 there."""

import os
import re

_UNDECODED = re.compile("[\udc80-\udcff]+")


def on_disk(name: str) -> str:
    """The name in a form that this locale can hand to the file system."""
    try:
        os.fsencode(name)
    except UnicodeEncodeError:
        return os.fsdecode(name.encode("utf-8", "surrogateescape"))
    return name


def readable(text: str) -> str:
    """Decode the bytes of file names and arguments that the locale left undecoded."""
    if text.isascii():
        return text
    return _UNDECODED.sub(
        lambda run: run[0].encode("utf-8", "surrogateescape").decode("utf-8", "replace"), text
    )
