"""Ids for things that a file does not name."""

from collections import Counter


def numbered(names: list[str]) -> list[str]:
    """Make names unique: the second 1-2 becomes 1-2#2."""
    seen: Counter[str] = Counter()
    unique = []
    for name in names:
        seen[name] += 1
        unique.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return unique
