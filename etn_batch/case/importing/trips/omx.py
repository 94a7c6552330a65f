"""Trips in an OMX file: one of its matrices, by one of its zone mappings."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from etn_batch.case.importing.notes import Notes
from etn_batch.case.importing.trips.tables import Trips
from etn_batch.case.reading.cells import LARGEST_NUMBER, as_text
from etn_batch.case.reading.grid import MOST_ROWS, MOST_UNPACKED_BYTES, read_bytes
from etn_batch.errors import InputError, suggestion

SIGNATURE = b"\x89HDF"
REMEDY = "Export it again, with zlib compression or none."


def read_omx(path: Path, matrix: str | None, mapping: str | None, notes: Notes) -> Trips:
    import h5py

    content = io.BytesIO(read_bytes(path))
    try:
        with h5py.File(content, "r") as file:
            matrices, mappings = (_datasets(file, group) for group in ("data", "lookup"))
            if not matrices:
                raise InputError.at(path.name, f"it holds no matrix under data. {REMEDY}")
            chosen = _pick(path, matrices, matrix, "matrix", notes)
            cells = _cells(path, chosen, notes)
            if mappings or mapping:
                zones = _zones(path, _pick(path, mappings, mapping, "mapping", notes), len(cells))
            else:
                zones = [str(number + 1) for number in range(len(cells))]
                notes.warn(
                    f"{path.name} has no zone mapping, so its rows are taken as zones 1"
                    f" to {len(cells)}."
                )
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise InputError.at(
            path.name, f"it cannot be read as an OMX file ({error}). {REMEDY}"
        ) from error
    if (bad := np.argwhere(~((cells >= 0) & (cells < LARGEST_NUMBER)))).size:
        row, column = bad[0]
        place = f"{path.name}, from {zones[row]} to {zones[column]}"
        raise InputError.at(place, f"{cells[row, column]:g} is no number of trips. Correct it.")
    if np.count_nonzero(cells) > MOST_ROWS:
        raise InputError.at(
            path.name,
            f"more than {MOST_ROWS:,} pairs have trips. Merge zones, or round small figures to 0.",
        )
    pairs = zip(*(each.tolist() for each in cells.nonzero()), strict=True)
    return {(zones[row], zones[column]): float(str(cells[row, column])) for row, column in pairs}


def _datasets(file: Any, name: str) -> dict[str, Any]:
    """Only what the file itself holds: a link could name any other file on the machine."""
    import h5py

    def own(parent: Any, key: str, kind: type) -> bool:
        return isinstance(parent.get(key, getlink=True), h5py.HardLink) and isinstance(
            parent[key], kind
        )

    group = file[name] if own(file, name, h5py.Group) else {}
    found = {key: group[key] for key in group if own(group, key, h5py.Dataset)}
    return {key: each for key, each in found.items() if not (each.external or each.is_virtual)}


def _pick(path: Path, found: dict[str, Any], asked: str | None, word: str, notes: Notes) -> Any:
    advice = f"Pick one of {', '.join(found)} with --{word}." if found else f"Leave --{word} out."
    if asked and asked not in found:
        raise InputError.at(
            path.name, f'it has no {word} "{asked}". {suggestion(asked, found, advice)}'
        )
    if not asked and len(found) > 1:
        raise InputError.at(path.name, f"it has more than one {word}. {advice}")
    name = asked or next(iter(found))
    notes.append(f'The {word} "{name}" of {path.name} is used.')
    notes.name(f"Any other {word} is not used", (each for each in found if each != name))
    # A chunk is unpacked whole, however little of it is asked for.
    cells = max(found[name].size or 0, np.prod(found[name].chunks or 0, dtype=float))
    if cells * max(found[name].dtype.itemsize, 8) > MOST_UNPACKED_BYTES:
        limit = f"{MOST_UNPACKED_BYTES / 1e6:.0f} MB"
        raise InputError.at(
            path.name, f'the {word} "{name}" is over {limit} unpacked. Merge zones.'
        )
    return found[name]


def _cells(path: Path, matrix: Any, notes: Notes) -> Any:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind not in "iuf":
        raise InputError.at(path.name, "the matrix is no square of numbers. Pick a table of trips.")
    cells = matrix[()]
    if (blank := np.isnan(cells) | np.isin(cells, np.ravel(matrix.attrs.get("NA", 0)))).any():
        if missing := np.count_nonzero(cells[blank]):
            notes.append(f"{missing} cells of {path.name} have no value, and count as no trips.")
        cells[blank] = 0
    return cells


def _zones(path: Path, mapping: Any, count: int) -> list[str]:
    values = mapping[()].tolist() if mapping.shape == (count,) else []
    zones = [as_text(e.decode(errors="replace") if isinstance(e, bytes) else e) for e in values]
    if len(set(zones) - {""}) != count:
        raise InputError.at(
            path.name,
            f"the mapping does not give {count} different zones. Pick another with --mapping.",
        )
    return zones
