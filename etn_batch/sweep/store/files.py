"""One stored file: JSON under a checksum, with a spare for while another program holds it."""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from etn_batch.errors import InputError, OutputError
from etn_batch.saving import is_refusal, patiently, write_durably, write_text

FORMAT_VERSION = 2
SPARE = ".spare"


class Contents(NamedTuple):
    version: int
    data: dict[str, Any]


def spare_of(path: Path) -> Path:
    return path.with_name(path.name + SPARE)


def read_file(path: Path) -> Contents | None:
    """None if it is missing. Raises ValueError if it is damaged, and OSError if it is held."""
    with suppress(ValueError):  # a spare is not written in one step
        if found := _verified(spare_of(path)):
            return found
    return _verified(path)


def write_file(path: Path, data: dict[str, Any]) -> bool:
    """False if the file is refused now, and a spare takes its place until `put_in_place`."""
    text = json.dumps({"format_version": FORMAT_VERSION, "checksum": _checksum(data), "data": data})
    spare = spare_of(path)
    try:
        write_text(spare if os.path.exists(spare) else path, text)
    except OutputError as error:
        if not is_refusal(error.__cause__):
            raise
        write_durably(spare, text)
        return False
    return True


def put_in_place(folder: Path) -> None:
    """Each spare that is whole, if its file is free by now."""
    for spare in [*folder.glob(f"*.json{SPARE}"), *folder.glob(f"store/*.json{SPARE}")]:
        with suppress(OSError, ValueError, InputError):
            _verified(spare)
            spare.replace(spare.with_suffix(""))


def _verified(path: Path) -> Contents | None:
    try:
        stored = json.loads(patiently(path.read_bytes))
        if (version := stored["format_version"]) > FORMAT_VERSION:
            raise InputError.at(
                path,
                f"a newer etn-batch wrote this, in format {version}. Upgrade, or use another"
                " folder.",
            )
        if stored["checksum"] == _checksum(stored["data"]):
            return Contents(version, stored["data"])
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, LookupError, TypeError, RecursionError) as error:
        if is_refusal(error):
            raise
    raise ValueError(f"{path} is damaged")


def _checksum(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()
