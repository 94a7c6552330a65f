"""Read a TNTP _node file."""

import re
from pathlib import Path

from etn_batch.case_files.importing.notes import Notes
from etn_batch.case_files.importing.tntp.text import TntpText


def read_positions(path: Path, nodes: list[str], notes: Notes) -> dict[str, tuple[float, float]]:
    """The file's positions. `nodes` are those of the roads."""
    text = TntpText(path, notes)
    positions: dict[str, tuple[float, float]] = {}
    header, width, moved = [], 0, []
    for index, (line, row) in enumerate(text.rows()):
        words = re.split(r"[\s,;]+", row)
        if index == 0 and not words[0][:1].isdigit():
            header = words
            continue
        if len(words) < 3:
            raise text.error(line, "a node needs its number, x and y. Is this the _node file?")
        x, y = (text.number(line, word, "a coordinate", -1e15) for word in words[1:3])
        node, width = text.node(line, words[0]), max(width, len(words))
        moved += [node] * (positions.get(node, (x, y)) != (x, y))
        positions[node] = x, y
    notes.name(
        f"Columns of {path.name} that are not used",
        (header[at] if at < len(header) else f"column {at + 1}" for at in range(3, width)),
    )
    notes.name(f"{path.name} has several positions, and the last is used, for nodes", moved)
    notes.name(
        f"Nodes of {path.name} that are on no link are left out",
        sorted(positions.keys() - set(nodes), key=int),
    )
    notes.name(f"{path.name} has no position for nodes", (n for n in nodes if n not in positions))
    text.note_unused_metadata()
    return positions
