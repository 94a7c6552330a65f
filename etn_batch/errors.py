"""Errors as data: what is wrong, where, and what to do about it."""

from collections.abc import Iterable
from dataclasses import dataclass

from etn_batch.file_system_text import readable


@dataclass(frozen=True)
class Problem:
    """One fault or warning, with the file, sheet and cell or key that it is about."""

    place: str
    message: str

    def __post_init__(self) -> None:
        # Both may quote a file name, and warnings are stored as UTF-8.
        object.__setattr__(self, "place", readable(self.place))
        object.__setattr__(self, "message", readable(self.message))

    def __str__(self) -> str:
        return f"{self.place}: {self.message}"


class InputError(Exception):
    """The input or the command is wrong. `problems` lists everything that was found."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(dict.fromkeys(problems))
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))

    @classmethod
    def at(cls, place: object, message: str) -> "InputError":
        return cls([Problem(str(place), message)])


class OutputError(Exception):
    """A result could not be written. What was stored before is intact."""


def closest(word: str, known: Iterable[str], cutoff: float = 60) -> str | None:
    """The known word that `word` is most likely a slip for."""
    from rapidfuzz import fuzz, process

    match = process.extractOne(
        word, list(known), scorer=fuzz.ratio, processor=str.casefold, score_cutoff=cutoff
    )
    return match[0] if match else None


def suggestion(word: str, known: Iterable[str], otherwise: str) -> str:
    """A remedy: the word that was probably meant, or else the general advice."""
    match = closest(word, known)
    return f'Did you mean "{match}"?' if match else otherwise


def some(names: list[str], most: int = 6) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(f'"{name}"' for name in names[:most]) + more
