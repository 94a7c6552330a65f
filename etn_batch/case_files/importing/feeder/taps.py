"""Transformers' ratios. A line has none, but a slack bus's voltage can stand in for one."""

from math import isclose

from etn_batch.case_files.importing.assumptions import Assumptions
from etn_batch.case_files.importing.feeder.elements import Branch
from etn_batch.case_files.importing.notes import Notes


def held_voltages(
    slack: dict[str, float], branches: list[Branch], assume: Assumptions, notes: Notes
) -> dict[str, float]:
    """Each slack bus's voltage, over the ratio that all its branches share.

    That is exact, as a branch's impedance lies behind its ideal transformer.
    """
    held = {name: assume.slack_voltage or voltage for name, voltage in slack.items()}
    dropped = [branch for branch in branches if not isclose(branch.ratio or 1, 1)]
    moved = []
    for name in () if assume.ignore_taps else slack:
        ratios = [
            e.ratio or 1 if e.start == name else 1 for e in branches if name in (e.start, e.end)
        ]
        if (
            ratios
            and not isclose(ratios[0], 1)
            and isclose(min(ratios), max(ratios))
            and ratios[0] > 0
        ):
            dropped = [branch for branch in dropped if branch.start != name]
            held[name] = assume.slack_voltage or slack[name] / ratios[0]
            moved.append(f"bus {name} at {held[name]:.5g}, for {slack[name]:g} / {ratios[0]:.5g}")
    notes.name(
        "A slack bus that feeds only through transformers is held at the voltage behind their taps",
        moved,
    )
    notes.name(
        "Tap ratios are taken as 1, so voltages beyond them differ from the file's."
        " Allow for that in v_min and v_max, and accept it with --ignore-taps. They are",
        (f"{branch.ends} ({branch.ratio:g})" for branch in dropped),
        warn=not assume.ignore_taps,
    )
    return held
