"""What an import says about all that it assumed, changed or left out."""

from collections.abc import Iterable
from pathlib import Path
from textwrap import shorten

from etn_batch.case.reading.text_files import read_texts
from etn_batch.errors import Problem

# A cell of a workbook ends at 32,767 characters.
MOST_CHARACTERS = 30_000
WARNING = "Warning: "


class Notes(list[str]):
    def warn(self, text: str) -> None:
        self.append(WARNING + text)

    def name(self, text: str, things: Iterable[str], warn: bool = False) -> None:
        """Note `text` if there are any such things. They come last, as the terminal cuts a note."""
        if names := list(dict.fromkeys(things)):
            more = f" … ({len(names)} in all)"
            text = WARNING * warn + text
            self.append(f"{text}: {shorten(', '.join(names), MOST_CHARACTERS, placeholder=more)}.")


def read_text(path: Path, notes: Notes, limit_rows: bool = True) -> str:
    """A file's text, with a note if its encoding had to be guessed."""
    warnings: list[Problem] = []
    text = read_texts([path], warnings, limit_rows)[path]
    notes.extend(map(str, warnings))
    return text
