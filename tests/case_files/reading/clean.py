"""The small case of tests/faults/clean, to lay other files over.

It costs 560 of travel + 50 for a lane + 10 for chargers + 200 bought + 96 of fuel = 916.
"""

import shutil

import pytest

from etn_batch import InputError, read_case
from tests.cases import FAULTS

CLEAN = read_case(FAULTS / "clean")


def text_of(sheet):
    return (FAULTS / "clean" / f"{sheet}.csv").read_text(encoding="utf-8")


def clean_with(tmp_path, fault=None, **sheets):
    """A copy with a fault's files, or with these texts as sheets. None removes a sheet."""
    folder = shutil.copytree(FAULTS / "clean", tmp_path / "town")
    if fault:
        shutil.copytree(FAULTS / fault, folder, dirs_exist_ok=True)
    for name, text in sheets.items():
        if text is None:
            (folder / f"{name}.csv").unlink()
        else:
            (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder


def changed(sheet, *old_and_new):
    text = text_of(sheet)
    for old, new in zip(old_and_new[::2], old_and_new[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    return text


def with_column(sheet, *cells):
    rows = zip(text_of(sheet).splitlines(), cells, strict=True)
    return "".join(f"{row},{cell}\n" for row, cell in rows)


def warned(case):
    return " ".join(map(str, case.warnings))


def unused(case):
    return {(each.kind, each.name) for each in case.unused}


def problems(path):
    with pytest.raises(InputError) as caught:
        read_case(path)
    return str(caught.value)
