"""Bring a config that a program gives to the few types that TOML has."""

from collections.abc import Iterable, Mapping
from os import PathLike, fspath
from typing import Any

import numpy as np
from pydantic import BaseModel

from etn_batch.case_files.reading.frames import as_python
from etn_batch.sweep.config.matrix import MOST_SCENARIOS


def as_in_toml(value: Any) -> Any:
    """What has no such type is left as it is, to be refused at its key."""
    if isinstance(value, Mapping):
        return {str(key): as_in_toml(each) for key, each in value.items()}
    if isinstance(value, PathLike):
        return fspath(value)
    if isinstance(value, range) and value[MOST_SCENARIOS:]:  # refused by its size, unlisted
        return {"from": value[0], "to": value[-1], "step": value.step}
    if hasattr(value, "__array__"):
        value = np.asarray(value)[()]
    # A set has no order to give its scenarios.
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | set | BaseModel):
        return [as_in_toml(each) for each in value]
    return as_python(value)
