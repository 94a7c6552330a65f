"""The docs' tables of columns come from the schema, and their links lead somewhere."""

import re

import pytest

from etn_batch.case.schema import PARAMETERS, SHEETS
from etn_batch.case_files.other_names import ALIASES
from tests.cases import ROOT

TABLES = {name: sheet.columns for name, sheet in SHEETS.items()} | {
    "parameters": PARAMETERS.values()
}


def table(name):
    rows = [f"| `{column.name}` | {' | '.join(column.description)} |" for column in TABLES[name]]
    return "\n".join(["| Name | Meaning | Unit | If blank |", "|---|---|---|---|", *rows]) + "\n\n"


@pytest.mark.parametrize("name", TABLES)
def test_the_case_format_lists_the_schema(name):
    text = (ROOT / "docs" / "case.md").read_text(encoding="utf-8")
    assert table(name) in text, f"put this in docs/case.md:\n{table(name)}"


@pytest.mark.parametrize("name", sorted(ALIASES.keys() - {"parameters"}))
def test_the_case_format_lists_the_names_of_other_tools(name):
    names = "; ".join(f"`{own}`: {', '.join(others)}" for own, others in ALIASES[name].items())
    assert f"| {name} | {names} |" in (ROOT / "docs" / "case.md").read_text(encoding="utf-8")


def test_links_between_pages():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    targets = [
        page.parent / link
        for page in pages
        for link in re.findall(r"\]\(([\w./-]+)[)#]", page.read_text(encoding="utf-8"))
    ]
    assert targets
    assert [target for target in targets if not target.exists()] == []
