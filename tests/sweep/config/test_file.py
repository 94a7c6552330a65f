"""A config as a file: how it is read, and what is refused or named in it."""

import pytest

from etn_batch import InputError
from etn_batch.sweep.config.file import read_sweep
from tests.cases import ROOT
from tests.conftest import write_config


@pytest.mark.parametrize(
    "path", sorted((ROOT / "configs").glob("*.toml")), ids=lambda path: path.name
)
def test_the_shipped_configs_are_clean(path):
    assert not read_sweep(path).case.warnings


def test_a_config_saved_on_windows(tmp_path):
    write_config(tmp_path / "new")
    (tmp_path / "w.toml").write_bytes(
        b"\xef\xbb\xbfcase = \".\\new\\case\"\r\noutput = 'to\\here'\r\n"
    )
    assert read_sweep(tmp_path / "w.toml").output == tmp_path / "to" / "here"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[matrix]\nprise = [1]", 'matrix.prise: "prise" is not an axis. Did you mean "price"?'),
        (
            "[solver]\ntime_limt = 1",
            'solver.time_limt: this key is not known. Did you mean "time_limit"?',
        ),
        ("[solver]\ngap = -1", "solver.gap: -1 is not allowed"),
        ('[matrix]\nprice = ["high"]', "'high' is not a number"),
        ("[matrix]\nprice = []", "the list is empty"),
        ("[matrix]\nprice = [1, 1.0]", "listed twice"),
        ("[matrix]\nprice = [nan]", "price is nan"),
        ("[matrix]\nmax_new_lanes = [1.5]", "whole number"),
        ("[matrix]\nv_min = [1.2]", "v_min 1.2 is above v_max 1.06"),
        ('[matrix]\n"links.West-Nrth.capacity" = [1]', 'Did you mean "West-North"?'),
        ("[matrix]\nprice = { from = 1, to = 0, step = 1 }", "never leads"),
        ("[matrix]\nprice = { from = 0, to = 1e12, step = 1 }", "the limit is 100,000"),
        (
            (
                "[matrix]\nprice = { from = 1, to = 999, step = 1 }\ncharger_cost = { from = 1, to"
                " = 999, step = 1 }"
            ),
            "998,001 scenarios",
        ),
        ("exclude = [{ price = 3 }]\n[matrix]\nprice = [1]", "no such value"),
        (
            'together = [["price", "v_min"]]\n[matrix]\nprice = [1, 2]\nv_min = [0.9]',
            "as many values",
        ),
        ("matrix = 3", "Write a table"),
        ("price = ", "not valid TOML"),
    ],
)
def test_faults_name_their_key(tmp_path, text, words):
    with pytest.raises(InputError, match=r"sweep\.toml") as caught:
        read_sweep(write_config(tmp_path, text))
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "[matrix]\nprice = { from = 0, to = 1, step = 0.3 }",
            "matrix.price: the range ends at 0.9, not at 1.",
        ),
        (
            "exclude = [{ price = [1, 30] }]\n[matrix]\nprice = [1, 2, 3]",
            "exclude 1.price: the matrix has no 30.",
        ),
        (
            'together = [["price", "v_min"]]\nexclude = [{ price = 1, v_min = 0.8 }]\n'
            "[matrix]\nprice = [1, 2]\nv_min = [0.9, 0.8]",
            "exclude 1: it leaves nothing out",
        ),
        ('together = [["price"]]\n[matrix]\nprice = [1, 2]', "together: group 1 joins nothing"),
        (
            '[matrix]\n"links.lane_cost" = [1, 2]\nlinks.lane_cost = [3, 4]',
            "matrix.links.lane_cost: this axis is given twice",
        ),
        ("[analysis]\nregret = true", "analysis.regret: there is only one scenario"),
    ],
)
def test_what_has_no_effect_is_named(tmp_path, text, words):
    (warning,) = read_sweep(write_config(tmp_path, text)).case.warnings
    assert f"sweep.toml, {words}" in str(warning)


def test_a_config_pasted_from_a_web_page(tmp_path):
    write_config(tmp_path)
    pasted = '```toml\ncase\u00a0= "case"\noutput =\u00a0"my\u00a0runs"\n```\n'
    (tmp_path / "w.toml").write_text(pasted, encoding="utf-8")
    assert read_sweep(tmp_path / "w.toml").output == tmp_path / "my\u00a0runs"
