"""Name the files and sheets that are not read, and say which absent one each could stand for."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from etn_batch.case.other_names import SHEET_ALIASES, SHEET_FALSE_FRIENDS
from etn_batch.case.reading.cells import is_number, name_key
from etn_batch.case.reading.findings import Findings
from etn_batch.case.reading.grid import Grid
from etn_batch.case.reading.ids import Ids
from etn_batch.case.reading.plan_file import PLAN_COLUMNS
from etn_batch.case.reading.sources import COLUMNS, Other, sheet_named
from etn_batch.case.reading.spare_columns import hint_score, mostly
from etn_batch.case.reading.tables import find_header, top_rows
from etn_batch.errors import closest

MOST_PEEKED = 50
# The optional sheets whose rows start from the ids of another.
_BUILT_ON = {"buses": "generators", "nodes": "nodes"}


def account_for_sheets(
    path: Path,
    others: list[Other],
    lacking: Collection[str],
    filled: Collection[str],
    ids: Mapping[str, Ids],
    findings: Findings,
) -> None:
    """`lacking` are the sheets that the case needs and has not, and `filled` those with rows."""
    absent = [name for name in COLUMNS if name not in filled]
    guesses = {}
    for index, other in enumerate(sorted(others, key=lambda other: other.name.count("/"))):
        grid = other.peek() if index < MOST_PEEKED else None
        guesses[other] = _by_name(other.title, absent) or (
            _by_content(other.title, grid, absent, ids) if grid and grid.rows else None
        )
    for name in COLUMNS:
        if name in lacking:
            likely = next((other for other in others if guesses[other] == name), None)
            advice = "Add it; `etn-batch init` writes an example."
            if name == "buses":
                advice += " For roads alone, remove the lines and whatever else names a bus."
            if likely:
                plain = likely.name == f"{likely.title}.csv"
                advice = f'Is "{likely.title if plain else likely.name}" meant to be it?'
            missing = f"the file {name}.csv" if path.is_dir() else f"the sheet {name}"
            findings.fault(path.name, f"{missing} is missing. {advice}")
    for other in others:
        if caution := SHEET_FALSE_FRIENDS.get(name_key(other.title)):
            findings.warn(other.place, f"not known, and ignored. {caution}")
        elif guess := guesses[other]:
            how = f" Save it as {guess}.csv, beside the others." * (other.kind == "file")
            findings.warn(other.place, f'not known, and ignored. Did you mean "{guess}"?{how}')
        else:
            findings.skip(path.resolve().name, other.kind, other.name)


def _by_name(title: str, absent: list[str]) -> str | None:
    if named := sheet_named(title) or SHEET_ALIASES.get(name_key(title)):
        return named if named in absent else None
    return None if name_key(title) in ("note", "notes") else closest(title, absent, 75)


def _by_content(title: str, grid: Grid, absent: list[str], ids: Mapping[str, Ids]) -> str | None:
    top = top_rows(grid)
    columns: dict[int, list[Any]] = defaultdict(list)
    for row in top[1:] or top:
        for at, cell in grid.rows[row].items():
            columns[at].append(cell)
    numeric = [cells for cells in columns.values() if mostly([is_number(cell) for cell in cells])]
    referred = [
        sheet
        for sheet in _BUILT_ON
        if sheet in ids
        for cells in columns.values()
        if mostly([ids[sheet].holds(cell) for cell in cells])
    ]
    if not numeric and not referred:
        return None
    # A copy of a sheet that the case has, or a plan, stands for nothing that is absent.
    counts = {
        name: (find_header(grid, name, declared)[1], name in absent)
        for name, declared in {**COLUMNS, "plan": PLAN_COLUMNS}.items()
    }
    best = max(counts, key=counts.__getitem__)
    if counts[best][0] > 1:
        return best if best in absent else None
    text = " ".join([title, *map(str, grid.rows[top[0]].values())])
    scores = {name: hint_score(name, text) for name in absent}
    for sheet in set(referred):
        if _BUILT_ON[sheet] in absent and numeric:
            scores[_BUILT_ON[sheet]] += 2
    return max(scores, key=scores.__getitem__) if any(scores.values()) else None
