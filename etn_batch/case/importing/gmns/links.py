"""Read link.csv: the links that cars may use, one for each direction."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median

from etn_batch.case.importing.csv_table import CsvTable
from etn_batch.case.importing.gmns.uses import Uses
from etn_batch.case.importing.notes import Notes
from etn_batch.case.importing.numbering import numbered
from etn_batch.case.reading.cells import FALSE, TRUE, as_text
from etn_batch.errors import InputError

EXPECTED = ("link_id", "from_node_id", "to_node_id", "length", "lanes", "capacity", "free_speed")


@dataclass
class FileLink:
    """In the file's units. `capacity` is that of one lane."""

    name: str
    row: int
    start: str
    end: str
    kind: str
    shape: str
    length: float | None
    speed: float | None
    capacity: float | None
    lanes: float | None
    b: float | None
    power: float | None


def read_links(path: Path, nodes: Collection[str], uses: Uses, notes: Notes) -> list[FileLink]:
    table = CsvTable(path, EXPECTED, notes)
    ends = table.required("from_node_id"), table.required("to_node_id")
    key, directed, flag, allowed = map(
        table.column, ("link_id", "directed", "dir_flag", "allowed_uses")
    )
    kind, shape = (
        table.column("facility_type", "link_type_name", "link_type"),
        table.column("geometry"),
    )
    figures = [*map(table.column, ("length", "free_speed", "capacity", "lanes"))]
    figures += [table.column(name, f"{name}1") for name in ("vdf_alpha", "vdf_beta")]
    links, two_way, unstated, left_out = [], [], [], defaultdict(list)
    for row in table.rows:
        start, end = (table.id(row, at) for at in ends)
        name = table.id(row, key) if key is not None and table.text(row, key) else f"{start}-{end}"
        link = FileLink(
            name,
            row,
            start,
            end,
            table.text(row, kind),
            table.text(row, shape),
            *(None if at is None else table.number(row, at) for at in figures),
        )
        for at, node in zip(ends, (start, end), strict=True):
            if node and node not in nodes:
                table.fault(
                    row, at, f'node "{node}" is not in node.csv. Do the files belong together?'
                )
        if (word := as_text(table.text(row, directed)).lower()) and word not in TRUE | FALSE:
            table.fault(row, directed, f'directed is "{word}". Write true or false.')
        if not uses.allow_cars(text := table.text(row, allowed)):
            left_out[f'are closed to cars (allowed_uses is "{text[:60]}")'].append(name)
        elif link.lanes == 0 or start == end:
            left_out["have no lane" if link.lanes == 0 else "end where they start"].append(name)
        else:
            links.append(link)
            two_way += [link] * (word in FALSE)
            unstated += [link] * (not word and as_text(table.text(row, flag)) == "0")
    table.finish()
    for why, names in left_out.items():
        notes.name(f"{len(names)} links {why}, and are left out", names)
    if not links:
        raise InputError.at(path.name, "no link is open to cars. Check allowed_uses and lanes.")
    listed = {(link.start, link.end) for link in links}
    # AequilibraE calls a two-way link undirected, and still writes its way back under the same id.
    named = {(link.name, link.start, link.end) for link in links}
    two_way = [link for link in two_way if (link.name, link.end, link.start) not in named]
    two_way += [link for link in unstated if (link.end, link.start) not in listed]
    return _with_ways_back(links, two_way, notes)


def _with_ways_back(links: list[FileLink], two_way: list[FileLink], notes: Notes) -> list[FileLink]:
    notes.name(
        f'{len(two_way)} undirected links get a second link, whose id ends in " back",'
        " with as many lanes",
        (link.name for link in two_way),
    )
    back = [replace(e, name=f"{e.name} back", start=e.end, end=e.start) for e in two_way]
    links = sorted(links + back, key=lambda link: link.row)
    names = numbered([link.name for link in links])
    notes.name(
        "Ids that are used again are numbered",
        (n for n, e in zip(names, links, strict=True) if n != e.name),
    )
    for link, name in zip(links, names, strict=True):
        link.name = name
    return links


def fill_blanks(links: list[FileLink], field: str, column: str, usual: float, notes: Notes) -> None:
    """A blank or 0 gets the median of the link's facility type, or else of all links."""
    given: dict[str, list[float]] = defaultdict(list)
    for link in links:
        given[link.kind] += [value] if (value := getattr(link, field)) else []
    every = [value for values in given.values() for value in values]
    typical = {kind: median(values or every or [usual]) for kind, values in given.items()}
    blank = [link for link in links if not getattr(link, field)]
    for link in blank:
        setattr(link, field, typical[link.kind])
    if blank:
        used = ", ".join(
            f"{kind or 'no type'} {typical[kind]:g}"
            for kind in dict.fromkeys(e.kind for e in blank)
        )
        notes.warn(f"{len(blank)} links have no {column}, and get a typical one: {used[:200]}.")
        notes.name(f"Those with no {column} are", (link.name for link in blank))
