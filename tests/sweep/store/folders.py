"""Output folders as earlier versions wrote them."""

import shutil

from tests.cases import ROOT


def stored_copy(name, tmp_path):
    return shutil.copytree(ROOT / "tests" / "stored" / name, tmp_path / "stored")


def reverse_rows(case):
    """Of every sheet but periods, whose order is their meaning."""
    for path in (path for path in case.glob("*.csv") if path.stem != "periods"):
        header, *rows = path.read_text(encoding="utf-8").splitlines()
        path.write_text("\n".join([header, *rows[::-1]]), encoding="utf-8")


def by_id(results):
    """Every detail table, with its rows in an order that does not depend on the case's."""
    tables = (results.details(name) for name in ("flows", "dispatch", "loading", "voltages"))
    return [sorted(table.to_csv(index=False).splitlines()) for table in tables]
