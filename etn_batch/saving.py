"""Write files so that a failure loses nothing, and so that users' text stays text."""

import codecs
import csv
import hashlib
import os
import re
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any

from etn_batch.errors import OutputError
from etn_batch.file_system_text import on_disk, readable

PARTIAL = ".partial"
_FORMULA = re.compile(r"'*[=+\-@]")
_NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d+)?")


@contextmanager
def replacing(path: Path, durable: bool = True) -> Iterator[Path]:
    """Yield a path to write to. Only when that is complete and on disk does it replace `path`."""
    partial = path.with_name(f".{uuid.uuid4().hex}{PARTIAL}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        if durable:
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise OutputError(
            f"{path}: cannot be written: {error.strerror or error}. Free some space or check the "
            "permissions, then run the command again. Earlier results are intact."
        ) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def write_text(path: Path, text: str, durable: bool = True) -> None:
    with replacing(path, durable) as partial:
        partial.write_text(readable(text), encoding="utf-8")


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """UTF-8, with the mark that Excel needs only if the text needs it. None and nan are blank."""
    plain = True
    with replacing(path) as partial:
        with partial.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            for row in chain([header], rows):
                writer.writerow(cells := [_csv_cell(value) for value in row])
                plain = plain and all(map(str.isascii, cells))
        if not plain:
            partial.write_bytes(codecs.BOM_UTF8 + partial.read_bytes())


def _csv_cell(value: Any) -> str:
    if isinstance(value, str):
        dangerous = _FORMULA.match(value) and not _NEGATIVE_NUMBER.fullmatch(value)
        return readable(f"'{value}" if dangerous else value)
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None or value != value else str(value)


def unguard(cell: str) -> str:
    """Undo the apostrophe with which `write_csv` keeps a spreadsheet from evaluating text."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def file_names(names: Iterable[str]) -> dict[str, str]:
    """For each name, a file name that every system allows and that no other of them has."""
    from pathvalidate import sanitize_filename

    stems: dict[str, str] = {}
    taken = set()
    for name in names:
        stem = sanitize_filename(name.replace(", ", "_"), "_", max_len=120, fs_encoding="utf-8")
        stem = stem.lstrip(".")
        if not stem or stem.casefold() in taken:
            stem += "_" + hashlib.sha256(name.encode()).hexdigest()[:8]
        taken.add(stem.casefold())
        stems[name] = on_disk(stem)
    return stems
