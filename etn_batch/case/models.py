"""The traffic and feeder models that a case can ask for. See docs/architecture.md to add one."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any


@dataclass(frozen=True)
class TrafficModel:
    """With curves, time rises with the flow. Without, capacities are hard limits."""

    name: str
    has_curves: bool = False


@dataclass(frozen=True)
class FeederModel:
    """Without voltages, a model reads no resistance and no reactive power either.

    The plans of a model that is not exact are tested under `EXACT_FEEDER` afterwards.
    """

    name: str
    has_voltages: bool = True
    is_exact: bool = False


TRAFFIC_MODELS = {
    model.name: model
    for model in [TrafficModel("nesterov"), TrafficModel("beckmann", has_curves=True)]
}
FEEDER_MODELS = {
    model.name: model
    for model in [
        FeederModel("branch_flow"),
        FeederModel("dc", has_voltages=False),
        FeederModel("ac", is_exact=True),
    ]
}
DEFAULT_TRAFFIC = "nesterov"
DEFAULT_FEEDER, EXACT_FEEDER = "branch_flow", "ac"


def module_for(model: TrafficModel | FeederModel, package: str) -> Any:
    """The optimiser and the check each keep a module of the model's name."""
    return import_module(f"{package}.{model.name}")
