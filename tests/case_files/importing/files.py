"""A small set of files to import, and ways to import them."""

from dataclasses import replace

from etn_batch.case_files.importing.assemble import import_case
from etn_batch.case_files.importing.assumptions import Assumptions

FILES = {
    "net.tntp": (
        "<NUMBER OF LINKS> 4\r\n<FIRST THRU NODE> 3\r\n~ init term\r\n1 3 10 1 2 0.15 4 0 0"
        " 1.0;\r\n3 2 10 1 0 0.15 4 0 0 1\r\n3 2 inf 1 5 ;\r\n2 1 5 1 inf ;\r\n"
    ),
    "trips.tntp": "<TOTAL OD FLOW> 14\nOrigin 1\n 1 : 2; 2 : 12.0;\n",
    "feeder.m": """function mpc = tiny
        mpc.baseMVA = 10; % and a comment; with a semicolon
        mpc.bus = [1 3 0 0 0 0 1 1 0 10 1 1.1 0.9; 2 1 500 0 0 0 1 1 0 10 1 1.1 0.9
            7, 1, 1e3/4, 0, 0, 0, 1, 1, 0, 10, 1, 1.1, 0.9;];
        mpc.gen = [1 0 0 10 -10 1.02 100 1 10 0];
        mpc.branch = [1 2 2 1 0 0 0 0 0 0 1; 7 2 4 3 0 3 0 0 0 0 1; 1 7 1 1 0 0 0 0 0 0 0];
        [F_BUS, T_BUS, BR_R, ...
            BR_X] = idx_brch;
        mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (mpc.bus(1, 10)^2 / mpc.baseMVA);
        mpc.bus(:, 4) = mpc.bus(:, 3) * sin(acos(0.8)) / 1e3;
        mpc.bus(:, 3) = mpc.bus(:, 3) .* 0.8 / 1e3;
    """,
}
AS_GIVEN = Assumptions(charging_rate=0, generator_sites=0)


def feeder_case(files, path, **more):
    """The feeder as its file has it, with nothing to buy."""
    case = import_case(*files[:2], path, None, replace(AS_GIVEN, **more))[0]
    return replace(case, lines=tuple(replace(line, line_cost=None) for line in case.lines))


def imported(files, feeder=None):
    """The case, and all its notes as one text."""
    case, notes = import_case(*files[:2], feeder or files[2], None, AS_GIVEN)
    return case, "\n".join(note for _, note in notes)
