"""The check shares no code with the optimiser."""

import ast

from tests.cases import ROOT


def test_the_check_imports_nothing_from_the_optimiser():
    sources = [
        *(ROOT / "etn_batch" / "checks").rglob("*.py"),
        *(ROOT / "etn_batch" / "case").rglob("*.py"),
    ]
    nodes = [
        node for path in sources for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    ]
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert "etn_batch.checks.linear.lp" in modules
    assert not [module for module in modules if "planning" in module or "pyomo" in module]
