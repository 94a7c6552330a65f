"""Errors as data: what is wrong, where, and what to do about it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from etn_batch.file_system_text import readable

# A name with one of these is no slip for a name with the other, however alike they look.
OPPOSITES = (("min", "max"), ("low", "max"), ("high", "min"), ("import", "export"))
_NEGATED = re.compile(r"(?:is[\W_]?)?(?:not?|non|in|un|de|dis|out[\W_]?of)[\W_]?(.+)")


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

    matches = process.extract(
        word, list(known), scorer=fuzz.ratio, processor=str.casefold, score_cutoff=cutoff
    )
    return next((name for name, *_ in matches if not are_opposed(word, name)), None)


def are_opposed(word: str, name: str) -> bool:
    """As `max_lanes` and `min_new_lanes` are, or `inactive` and `active`."""
    word, name = word.casefold(), name.casefold()
    pairs = (pair for each in OPPOSITES for pair in (each, each[::-1]))
    if any(_has(word, a) and _has(name, b) and not (a in name or b in word) for a, b in pairs):
        return True
    stem = name.removeprefix("in_")[:5]
    negated = _NEGATED.fullmatch(word)
    return bool(negated and len(stem) == 5 and negated[1].startswith(stem) and word[:2] != name[:2])


def _has(name: str, part: str) -> bool:
    """At the start of a word, or after a letter such as that of `vmax`."""
    return re.search(rf"(?<![a-z])[a-z]?{part}", name.replace("flow", "")) is not None


def suggestion(word: str, known: Iterable[str], otherwise: str) -> str:
    """A remedy: the word that was probably meant, or else the general advice."""
    match = closest(word, known)
    return f'Did you mean "{match}"?' if match else otherwise


def some(names: list[str], most: int = 6) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(f'"{name}"' for name in names[:most]) + more
