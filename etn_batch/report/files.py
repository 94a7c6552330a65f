"""Write beside a file that is open in Excel, and remove only what a report wrote."""

from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from etn_batch.errors import OutputError
from etn_batch.saving import is_refusal, patiently, remove

Say = Callable[[str], None]


def beside_if_locked(path: Path, write: Callable[[Path], None], say: Say) -> Path:
    """Windows refuses to replace a file that is open in Excel."""
    try:
        write(path)
    except OutputError as error:
        if not (is_refusal(error.__cause__) or isinstance(error.__cause__, IsADirectoryError)):
            raise
        other = path.with_stem(f"{path.stem}-{datetime.now():%Y%m%d-%H%M%S}")
        write(other)
        say(f"{path.name} is open in another program, so the new one is {other.name}.")
        return other
    return path


def remove_if_ours(path: Path, mark: str) -> None:
    """Remove what an earlier report wrote, but never a user's file of the same name."""
    with suppress(OSError):
        with patiently(lambda: path.open("rb")) as file:
            ours = mark.encode() in file.read(1000)
        if ours:
            remove(path)
