"""The rows of link.csv that cars may use, and the links that they stand for, one each way."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median

from etn_batch.case_files.importing.gmns.uses import Uses
from etn_batch.case_files.importing.input_table import Field, InputTable, TableReader
from etn_batch.case_files.importing.notes import Notes
from etn_batch.case_files.importing.numbering import numbered
from etn_batch.case_files.reading.ids import Ids
from etn_batch.errors import InputError

TYPES = Field("type", "link_type", "id"), Field("name", "link_type_name name")


@dataclass(frozen=True)
class FileLink:
    """`row` is its place in each of the table's columns."""

    name: str
    row: int
    start: str
    end: str
    kind: str
    is_connector: bool


def type_names(path: Path | None, reader: TableReader) -> dict[str, str]:
    """DTALite's link_type.csv says what each number means."""
    if not (table := reader.side_table(path, "types", TYPES)):
        return {}
    names = dict(zip(table.ids("type"), table.texts("name"), strict=True))
    table.finish()
    return names


def car_links(
    table: InputTable, nodes: Collection[str], uses: Uses, names: dict[str, str], notes: Notes
) -> list[FileLink]:
    """One for each row that is kept in the table. The other rows are taken out of it."""
    starts, ends = (_ends(table, name, Ids(nodes, "nodes")) for name in ("from", "to"))
    numbers = (names.get(number) or number for number in table.ids("type"))
    types = zip(table.texts("facility"), table.texts("type_name"), numbers, strict=True)
    columns = table.ids("link"), starts, ends, types, table.texts("uses"), table.numbers("lanes")
    links, kept, left_out = list[FileLink](), [], defaultdict(list)
    for name, start, end, kinds, allowed, lanes in zip(*columns, strict=True):
        name, why = name or f"{start}-{end}", None
        if closed := uses.why_closed(allowed, kinds):
            why = f"are closed to cars by their {closed[0]}", closed[1]
        elif lanes == 0 or start == end:
            why = "have no lane" if lanes == 0 else "end where they start", False
        if why:
            left_out[why].append(name)
        else:
            kind, is_connector = next(filter(None, kinds), ""), "connector" in str(kinds).lower()
            links.append(FileLink(name, len(links), start, end, kind.casefold(), is_connector))
        kept.append(not why)
    table.check()
    if not links:
        advice = "Check allowed_uses and lanes, or name the uses of cars with --car-uses."
        problem = (
            f"no link is open to cars. {advice}" if kept else "it has no rows. Export it again."
        )
        raise InputError.at(table.name, problem)
    for (reason, _), ids in left_out.items():
        notes.name(f"Links that {reason} are left out, {len(ids)} in all", ids)
    notes.name(
        "Some links are taken as closed to cars. --car-uses names the uses and types that are open."
        " Left out are those with",
        (
            f"{reason.partition(' their ')[2]} ({len(ids)})"
            for (reason, is_guess), ids in left_out.items()
            if is_guess
        ),
        warn=not uses.are_settled,
    )
    table.keep(kept)
    return links


def _ends(table: InputTable, column: str, nodes: Ids) -> list[str]:
    names = table.ids(column)
    found = {name: nodes.find(name) for name in set(names) if nodes.holds(name)}
    for row, name in enumerate(names):
        if name and name not in found:
            table.fault(
                row, column, f'node "{name}" is not in node.csv. Do the files belong together?'
            )
    return [found.get(name, "") for name in names]


def directed_links(
    table: InputTable, links: list[FileLink], drawn_back: list[bool], flag: str | None, notes: Notes
) -> list[FileLink]:
    """`drawn_back` tells the rows whose shape runs against them, and `flag` what dir_flag means."""
    directed, flags = table.flags("directed"), table.numbers("dir_flag")
    against = [link for link in links if flags[link.row] == -1]
    if flag == "travel":
        notes.name("By --dir-flag, these run from to_node_id", (link.name for link in against))
        links = [replace(e, start=e.end, end=e.start) if flags[e.row] == -1 else e for e in links]
    else:
        notes.name(
            "A dir_flag of -1 is read as in the specification, where it only turns a link's shape."
            " DTALite reverses the link: for that give --dir-flag travel, or else --dir-flag shape."
            " These run from from_node_id",
            (link.name for link in against if not drawn_back[link.row]),
            warn=flag is None,
        )
    listed = {(link.start, link.end) for link in links}
    named = {(link.name, link.start, link.end) for link in links}

    def lacks_way_back(link: FileLink) -> bool:
        if directed[link.row] is None:
            return flags[link.row] in (0, 2) and (link.end, link.start) not in listed
        # AequilibraE calls a two-way link undirected, and still writes its way back under its id.
        return not directed[link.row] and (link.name, link.end, link.start) not in named

    two_way = list(filter(lacks_way_back, links))
    notes.name(
        f'{len(two_way)} undirected links get a second link, whose id ends in " back",'
        " with as many lanes",
        (link.name for link in two_way),
    )
    back = [replace(e, name=f"{e.name} back", start=e.end, end=e.start) for e in two_way]
    links = sorted(links + back, key=lambda link: link.row)
    renamed = list(zip(links, numbered([link.name for link in links]), strict=True))
    notes.name("Ids that are used again are numbered", (n for e, n in renamed if n != e.name))
    return [link if name == link.name else replace(link, name=name) for link, name in renamed]


def typical(values: list[float | None], links: list[FileLink], usual: float) -> dict[str, float]:
    """For each facility type, the median of its values, or else of all links'."""
    given: dict[str, list[float]] = defaultdict(list)
    for link in links:
        given[link.kind] += [value] if (value := values[link.row]) else []
    overall = median([value for each in given.values() for value in each] or [usual])
    return {kind: median(each) if each else overall for kind, each in given.items()}


def note_blanks(
    blank: list[FileLink], what: str, used: dict[str, float], option: str, asked: bool, notes: Notes
) -> None:
    kinds = dict.fromkeys(link.kind for link in blank)
    notes.name(
        f"{len(blank)} links have no {what}. Fill it in, or give {option}. By type, they get",
        (f"{kind or 'no type'} {used[kind]:g}" for kind in kinds),
        warn=not asked,
    )
    notes.name(f"Those with no {what} are", (link.name for link in blank))
