"""Capacities that are no limits of their links are recognised."""

import pytest

from tests.case_files.importing.files import imported


@pytest.mark.parametrize(
    ("header", "figures", "words"),
    [
        ("capacity length fft b power", "1 1 2 0.15e-8 4", "gives: 1-3 (100), 3-2 (100)"),
        ("capacity length fft b power", "900 1 2 0.009375 4", "per lane, or too low"),
        ("capacity_per_lane length fft lanes", "900 1 2 2", "gives: 1-3 (1800)"),
        ("capacity length fft lanes", "900 1 2 3", "seem to be per lane"),
        ("capacity length fft lanes", "5400 1 2 3", None),
        ("capacity length fft b power", "900 1 2 0.15 4", None),
    ],
)
def test_capacities(files, header, figures, words):
    files[0].write_text(f"~ init term {header}\n1 3 {figures};\n3 2 {figures};\n")
    files[1].write_text("Origin 1\n 2 : 2000;\n")
    notes = imported(files)[1]
    assert words in notes if words else "The capacities" not in notes
