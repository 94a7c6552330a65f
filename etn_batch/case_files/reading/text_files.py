"""Read the grids of CSV files in any usual encoding and with any usual delimiter."""

import codecs
import csv
import io
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path

from etn_batch.case_files.reading.cells import name_key
from etn_batch.case_files.reading.grid import (
    MOST_CELLS,
    Grid,
    read_bytes,
    refuse_many_cells,
    refuse_many_rows,
)
from etn_batch.errors import InputError, Problem
from etn_batch.saving import unguard

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = [
    f"cp{page}"
    for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 874, 932, 936, 949, 950)
]
DELIMITERS = ",;\t|"


def read_texts(
    paths: Collection[Path], warnings: list[Problem], limit_rows: bool = True
) -> dict[Path, str]:
    """Decode files that belong together: those in a code page are taken to share it."""
    contents = {path: read_bytes(path) for path in paths}
    texts = {}
    for path, content in contents.items():
        if limit_rows:
            refuse_many_rows(path.name, max(content.count(b"\n"), content.count(b"\r")) - 1)
        if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise InputError.at(path, "this is a workbook with another ending. Save it as text.")
        encoding = next((name for mark, name in MARKS.items() if content.startswith(mark)), None)
        # In UTF-16 every other byte of a digit or a delimiter is 0. Padding has them side by side.
        odd, even = content[1:200:2].count(0), content[:200:2].count(0)
        if encoding is None and 20 * abs(odd - even) > len(content[:200]):
            encoding = "utf-16-le" if odd > even else "utf-16-be"
        try:
            texts[path] = content.decode(encoding or "utf-8").lstrip("\ufeff")
        except UnicodeDecodeError as error:
            if encoding:
                raise InputError.at(path, "the text is damaged. Save it again as UTF-8.") from error
    if legacy := [path for path in paths if path not in texts]:
        page = _code_page(b"\n".join(contents[path] for path in legacy), " ".join(texts.values()))
        names = ", ".join(path.name for path in legacy)
        if page is None:
            raise InputError.at(names, "the encoding is not known. Save it as UTF-8.")
        texts |= {path: contents[path].decode(page) for path in legacy}
        advice = "If accents or other letters look wrong, save it as UTF-8."
        warnings.append(Problem(names, f"not UTF-8, so read in the code page {page}. {advice}"))
    return texts


def _code_page(content: bytes, other_files: str) -> str | None:
    """The page that spells words as the Unicode files do; else Western, unless that reads badly."""
    from charset_normalizer import from_bytes

    def foreign_words(text: str) -> set[str]:
        return {word for word in re.findall(r"\w+", text) if not word.isascii()}

    readings = {}
    for page in CODE_PAGES:
        with suppress(UnicodeDecodeError):
            readings[page] = content.decode(page)
    known = set() if other_files.isascii() else foreign_words(other_files)
    shared = {page: len(foreign_words(text) & known) for page, text in readings.items() if known}
    if any(shared.values()):
        return max(shared, key=shared.__getitem__)
    # Other scripts, read as Western, show as runs of accented letters or as signs inside words.
    if "cp1252" in readings and not re.search(r"[^\x00-\x7f]{3}|[£¥³¹¿][a-zó]", readings["cp1252"]):
        return "cp1252"
    foreign = b" ".join(re.findall(rb"[^,;\t\r\n]*[\x80-\xff][^,;\t\r\n]*", content[:200_000]))
    # Short Cyrillic or Greek words also pass as East Asian, whose bytes make no such tidy words.
    words = re.findall(r"[^\x00-\x7f]+", readings.get("cp1251", ""))
    if words and all(word.isalpha() and (word.islower() or word.istitle()) for word in words):
        readings = {page: text for page, text in readings.items() if page.startswith("cp125")}
    best = from_bytes(foreign, cp_isolation=list(readings)).best() if readings else None
    return best.encoding if best else next(iter(readings), None)


def csv_grid(place: str, text: str, column_names: Collection[str]) -> Grid:
    """The delimiter is the one that shows the most expected headers; else that of a first line
    `sep=`; else the one that shows the most cells."""

    def rows(content: str, delimiter: str, strict: bool = False) -> Iterator[list[str]]:
        stream = io.StringIO(content, newline="")
        return csv.reader(stream, delimiter=delimiter, skipinitialspace=True, strict=strict)

    def merit(delimiter: str) -> tuple[int, ...]:
        top = list(islice(rows(text[:100_000], delimiter), 50))
        headers = max((len(keys & set(map(name_key, row))) for row in top), default=0)
        split = sum(len(row) > 1 for row in top)
        return headers * (headers > 1), delimiter == stated, split, delimiter != ","

    # A road's shape can be longer than the 131,072 characters at which the module stops.
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    hint = re.match(rf'(?i)"?sep=([{DELIMITERS}])"?[{DELIMITERS} ]*(?=[\r\n])', text)
    stated, text = (hint[1], text[hint.end() :]) if hint else ("", text)
    keys = set(map(name_key, column_names))
    grid, row = Grid(place), 0
    try:
        grid.delimiter = max(DELIMITERS, key=merit)
        # Strict, or a quotation mark left open would swallow the rows after it unnoticed.
        tidy = re.sub(rf'" +(?=[{grid.delimiter}\r\n]|$)', '"', text)
        if len(tidy) > 2 * MOST_CELLS:
            # Counting takes a tenth of the time that keeping the cells does.
            with suppress(csv.Error):
                every_cell = chain.from_iterable(rows(tidy, grid.delimiter, strict=True))
                refuse_many_cells(place, sum(map(bool, map(str.strip, every_cell))))
        for row, cells in enumerate(rows(tidy, grid.delimiter, strict=True)):
            grid.put_row(
                row,
                {
                    at: unguard(e) if e[0] == "'" else e
                    for at, e in enumerate(cells)
                    if e and not e.isspace()
                },
            )
    except csv.Error as error:
        raise InputError.at(
            grid.cell(row, None),
            f"not valid CSV after this row ({error}). Check the quotation marks.",
        ) from error
    return grid
