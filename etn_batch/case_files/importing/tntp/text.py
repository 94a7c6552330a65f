"""The layout that all TNTP files share."""

import re
from collections.abc import Iterator
from pathlib import Path

from etn_batch.case_files.importing.notes import Notes, read_text
from etn_batch.errors import InputError


class TntpText:
    """`<KEY> value` lines, comments after ~, and rows that may end in a semicolon."""

    def __init__(self, path: Path, notes: Notes) -> None:
        self.path, self._notes = path, notes
        self._lines = read_text(path, notes, limit_rows=False).splitlines()
        tags = (re.match(r"\s*<([^>]+)>([^~]*)", line) for line in self._lines)
        self._metadata = {
            " ".join(tag[1].upper().split()): (number, tag[2].strip(" \t;"))
            for number, tag in enumerate(tags, start=1)
            if tag
        }
        self._read = {"END OF METADATA", "ORIGINAL HEADER"}

    def rows(self) -> Iterator[tuple[int, str]]:
        for number, line in enumerate(self._lines, start=1):
            if (row := line.partition("~")[0].strip(" \t;\x1a")) and not row.startswith("<"):
                yield number, row

    def above(self, line: int) -> list[str]:
        """The lines before this one, nearest first, without their tags and marks."""
        lines = reversed(self._lines[: line - 1])
        return [re.sub(r"^\s*<[^>]*>", "", each).strip("~; \t") for each in lines]

    def stated(self, key: str) -> float | None:
        self._read.add(key)
        line, value = self._metadata.get(key, (0, ""))
        return self.number(line, value, key) if value else None

    def note_unused_metadata(self) -> None:
        self._notes.name(
            f"Metadata of {self.path.name} that is not used",
            (
                f"<{key}> {text}".strip()
                for key, (_, text) in self._metadata.items()
                if key not in self._read
            ),
        )

    def error(self, line: int, message: str) -> InputError:
        return InputError.at(f"{self.path.name}, line {line}", message)

    def number(self, line: int, word: str, what: str, least: float = 0) -> float:
        try:
            if (value := float(word)) >= least:
                return value
        except ValueError:
            pass
        raise self.error(
            line,
            f'{what} is "{word[:40]}". It must be a number, not negative. Is this the right file?',
        )

    def node(self, line: int, word: str) -> str:
        if not re.fullmatch(r"\d+(\.0*)?", word):
            raise self.error(line, f'"{word[:40]}" is not a node number. Is this the right file?')
        return str(int(word.partition(".")[0]))
