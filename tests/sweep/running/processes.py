"""Real runs in processes of their own, which a test can signal."""

import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil

from tests.cases import RING12

# The first scenario ends at once. The second has a plan at once, and no proof for minutes.
QUICK_THEN_SLOW = (
    "[scenarios.quick]\ndemand_increase = -0.5\nprice = 1\n[scenarios.slow]\ndemand_increase ="
    " 1.5\nprice = 400\n"
)


def ring12_config(folder, text):
    (folder / "sweep.toml").write_text(f'case = "{RING12.as_posix()}"\noutput = "out"\n{text}')
    return folder / "sweep.toml"


@contextmanager
def started(*arguments, module="etn_batch", **options):
    """The process, which is ended with all its children when the block is left."""
    command = [sys.executable, "-m", module, *map(str, arguments)]
    options.setdefault("stdout", subprocess.PIPE)
    with psutil.Popen(
        command, stderr=subprocess.STDOUT, text=True, start_new_session=True, **options
    ) as process:
        try:
            yield process
        finally:
            with suppress(psutil.Error):
                for each in [*process.children(recursive=True), process]:
                    each.kill()


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found


def wait_for_log(folder, scenario, words="checked a plan", times=1):
    path = folder / "out" / "logs" / f"{scenario}.log"
    wait_for(lambda: path.exists() and path.read_text().count(words) >= times)


def alive(process):
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def workers_of(process):
    return [
        child
        for child in process.children()
        if alive(child) and "popen_loky" in " ".join(child.cmdline())
    ]
