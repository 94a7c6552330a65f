"""Trips in an OMX file: one of its matrices, by one of its zone mappings."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from etn_batch.case_files.importing.notes import Notes
from etn_batch.case_files.importing.trips.tables import Trips
from etn_batch.case_files.reading.cells import LARGEST_NUMBER, as_text, is_number
from etn_batch.case_files.reading.grid import MOST_ROWS, MOST_UNPACKED_BYTES, read_bytes
from etn_batch.errors import InputError, suggestion

SIGNATURE = b"\x89HDF"
REMEDY = "Export it again, with zlib compression or none."
IN_ORDER = "order"
# HDF5's registered filters, for files that do not name theirs.
COMPRESSIONS = {
    4: "szip",
    305: "lzo",
    307: "bzip2",
    32001: "blosc",
    32004: "lz4",
    32008: "bitshuffle",
    32013: "zfp",
    32015: "zstd",
    32026: "blosc2",
}


def read_omx(path: Path, matrix: str | None, mapping: str | None, notes: Notes) -> Trips:
    import h5py

    content = io.BytesIO(read_bytes(path))
    try:
        with h5py.File(content, "r") as file:
            matrices, mappings = (_datasets(file, group) for group in ("data", "lookup"))
            if not matrices:
                raise InputError.at(path.name, f"it holds no matrix under data. {REMEDY}")
            cells = _cells(path, _matrix(path, matrices, matrix, notes), notes)
            origins, destinations = _both_sides(path, mappings, mapping, cells.shape, notes)
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise InputError.at(
            path.name, f"it cannot be read as an OMX file ({error}). {REMEDY}"
        ) from error
    if (bad := np.argwhere(~((cells >= 0) & (cells < np.float64(LARGEST_NUMBER))))).size:
        row, column = bad[0]
        place = f"{path.name}, from {origins[row]} to {destinations[column]}"
        raise InputError.at(place, f"{cells[row, column]:g} is no number of trips. Correct it.")
    if np.count_nonzero(cells) > MOST_ROWS:
        raise InputError.at(
            path.name,
            f"more than {MOST_ROWS:,} pairs have trips. Merge zones, or round small figures to 0.",
        )
    pairs = zip(*(each.tolist() for each in cells.nonzero()), strict=True)
    return {(origins[a], destinations[b]): float(str(cells[a, b])) for a, b in pairs}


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


def _refuse_unknown(path: Path, found: dict[str, Any], asked: str, word: str) -> None:
    advice = f"Pick one of {', '.join(found)} with --{word}." if found else f"Leave --{word} out."
    if asked not in found:
        raise InputError.at(
            path.name, f'it has no {word} "{asked}". {suggestion(asked, found, advice)}'
        )


def _matrix(path: Path, found: dict[str, Any], asked: str | None, notes: Notes) -> Any:
    if not asked and len(found) > 1:
        advice = f"Pick one of {', '.join(found)} with --matrix."
        raise InputError.at(path.name, f"it has more than one matrix. {advice}")
    _refuse_unknown(path, found, name := asked or next(iter(found)), "matrix")
    notes.append(f'The matrix "{name}" of {path.name} is used.')
    notes.name("Any other matrix is not used", (each for each in found if each != name))
    return _of_fair_size(path, found, name, "matrix")


def _of_fair_size(path: Path, found: dict[str, Any], name: str, word: str) -> Any:
    # A chunk is unpacked whole, however little of it is asked for.
    cells = max(found[name].size or 0, np.prod(found[name].chunks or 0, dtype=float))
    if cells * max(found[name].dtype.itemsize, 8) > MOST_UNPACKED_BYTES:
        limit = f"{MOST_UNPACKED_BYTES / 1e6:.0f} MB"
        raise InputError.at(
            path.name, f'the {word} "{name}" is over {limit} unpacked. Merge zones.'
        )
    return found[name]


def _values(path: Path, dataset: Any) -> Any:
    from h5py import h5z

    try:
        return dataset[()]
    except OSError as error:
        plan = dataset.id.get_create_plist()
        filters = map(plan.get_filter, range(plan.get_nfilters()))
        for code, *_, name in (each for each in filters if not h5z.filter_avail(each[0])):
            kind = COMPRESSIONS.get(code) or name.decode(errors="replace")[:40] or f"filter {code}"
            problem = f"it is compressed with {kind}, which cannot be read here. {REMEDY}"
            raise InputError.at(path.name, problem) from error
        raise


def _cells(path: Path, matrix: Any, notes: Notes) -> Any:
    if matrix.ndim != 2 or matrix.dtype.kind not in "iuf":
        raise InputError.at(path.name, "the matrix is no table of numbers. Pick a table of trips.")
    cells = _values(path, matrix)
    marks = np.ravel(matrix.attrs.get("NA", matrix.file.attrs.get("NA", 0))).tolist()
    marks = np.array(
        [mark for mark in marks if type(mark) in (int, float) or is_number(_text(mark))], float
    )
    # In the cells' own precision, 9999.9 is another number.
    with np.errstate(over="ignore"):
        marks = marks.astype(cells.dtype) if cells.dtype.kind == "f" else marks
    blank = np.isnan(cells) | np.isin(cells, marks)
    if missing := np.count_nonzero(cells[blank]):
        notes.append(f"{missing} cells of {path.name} have no value, and count as no trips.")
    cells[blank] = 0
    return cells


def _text(value: Any) -> str:
    return as_text(value.decode(errors="replace") if isinstance(value, bytes) else value)


def _both_sides(
    path: Path, mappings: dict[str, Any], asked: str | None, shape: tuple[int, ...], notes: Notes
) -> list[list[str]]:
    """The zones of the rows and of the columns. A mapping's DIM or length may tie it to one."""
    if not (mappings or asked) or (asked == IN_ORDER and asked not in mappings):
        notes.warn(
            f"The rows of {path.name} are taken as zones 1 to {shape[0]}, with no zone mapping."
            + f" Accept that with --mapping {IN_ORDER}." * (not asked),
            not asked,
        )
        notes.name("These mappings are not used", mappings)
        return [[str(number + 1) for number in range(count)] for count in shape]
    names = [asked] if asked in mappings else [e.strip() for e in asked.split(",")] if asked else []
    for name in names:
        _refuse_unknown(path, mappings, name, "mapping")

    def fits(name: str, side: int) -> bool:
        stated = [_text(each) for each in np.ravel(mappings[name].attrs.get("DIM", side)).tolist()]
        return str(side) in stated and (shape[0] == shape[1] or mappings[name].size == shape[side])

    chosen = []
    for side, word in enumerate(("rows", "columns")):
        usable = [name for name in mappings if fits(name, side)]
        # A mapping for one side alone goes with one for the other side alone.
        partners = [name for name in usable if not fits(name, 1 - side)] if names else []
        picked = [name for name in names if name in usable]
        found = picked[side:][:1] or picked or partners or usable
        if not found and shape[0] == shape[1] and len(mappings) == 1:
            found = list(mappings)
            notes.warn(
                f"{path.name} has no mapping for its {word}, so they are taken as the same zones."
                f" Accept that with --mapping {found[0]}.",
                not asked,
            )
        if len(found) != 1:
            advice = f"Pick one of {', '.join(mappings)} with --mapping, or two as ROWS,COLUMNS."
            how_many = "more than one" if found else "no"
            raise InputError.at(path.name, f"it has {how_many} mapping for its {word}. {advice}")
        notes.append(f'The {word} of {path.name} are the zones of the mapping "{found[0]}".')
        chosen += found
    notes.name("Any other mapping is not used", (name for name in mappings if name not in chosen))
    return [_zones(path, mappings, name, count) for name, count in zip(chosen, shape, strict=True)]


def _zones(path: Path, mappings: dict[str, Any], name: str, count: int) -> list[str]:
    mapping = _of_fair_size(path, mappings, name, "mapping")
    values = (
        _values(path, mapping).ravel().tolist() if mapping.size == count and mapping.ndim else []
    )
    zones = list(map(_text, values))
    if len(set(zones) - {""}) != count:
        raise InputError.at(
            path.name,
            f'the mapping "{name}" does not give {count} different zones. Pick another with'
            " --mapping.",
        )
    return zones
