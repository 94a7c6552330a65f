"""TOML that is nested too deeply is refused before it is parsed."""

import pytest

from etn_batch import InputError
from etn_batch.sweep.config.file import read_sweep
from etn_batch.sweep.config.nesting import refuse_deep_nesting

DEEP = 40_000


@pytest.mark.parametrize(
    "text",
    [
        "a." * DEEP + "a = 1",
        '"a" . ' * DEEP + "a = 1",
        "[" + "a." * DEEP + "a]",
        "[[" + "a." * DEEP + "a]]",
        "a = {" + "a." * DEEP + "a = 1}",
        "a = " + "{a = " * DEEP + "1" + "}" * DEEP,
        "a = " + "[" * DEEP + "]" * DEEP,
    ],
    ids=lambda text: text[:9],
)
def test_refused_at_its_line(tmp_path, text):
    (tmp_path / "s.toml").write_text(f'case = "case"\n[matrix]\n{text}\n')
    with pytest.raises(InputError, match=r"s\.toml, line 3: .*more than 16 (dots|brackets)"):
        read_sweep(tmp_path / "s.toml")


def test_signs_in_text_comments_and_long_lists_do_not_count():
    signs = ".[{" * 50
    texts = (f"{quote}{signs}{quote}" for quote in ('"', "'", '"""', "'''"))
    lists = f"{[0.5] * 50}", f"{[[1]] * 50}"
    refuse_deep_nesting("s.toml", "".join(f"a = {each} # {signs}\n" for each in (*texts, *lists)))
