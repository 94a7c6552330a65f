"""Put whatever a solver prints into the log, by a way that cannot block."""

import logging
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryFile

from pyomo.common import tee
from pyomo.common.enums import CaptureOutputMode

log = logging.getLogger(__name__)
# Standard output belongs to the whole process.
_redirecting = threading.Lock()


@contextmanager
def output_to_log() -> Iterator[None]:
    """Collect it in a file, and log it when the block is left.

    Pyomo would use a pipe that a thread empties. No thread runs while SCIP holds Python's lock,
    so the pipe fills and SCIP waits for ever. Asking for silence does not stop its warnings.
    """
    with _redirecting, TemporaryFile() as file:
        mode, tee.OVERRIDE_CAPTURE_OUTPUT = tee.OVERRIDE_CAPTURE_OUTPUT, CaptureOutputMode.DISABLE
        try:
            sys.stdout.flush()
            sys.stderr.flush()
            with tee.redirect_fd(1, file.fileno()), tee.redirect_fd(2, file.fileno()):
                yield
        finally:
            tee.OVERRIDE_CAPTURE_OUTPUT = mode
            file.seek(0)
            log.info("the solver printed:\n%s", file.read().decode(errors="replace").strip())
