"""The traffic and feeder models that a case can ask for. See docs/architecture.md to add one."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any


@dataclass(frozen=True)
class TrafficModel:
    name: str


@dataclass(frozen=True)
class FeederModel:
    """Without voltages, a model reads no resistance and no reactive power either."""

    name: str
    has_voltages: bool = True


TRAFFIC_MODELS = {model.name: model for model in [TrafficModel("nesterov")]}
FEEDER_MODELS = {
    model.name: model
    for model in [
        FeederModel("branch_flow"),
        FeederModel("dc", has_voltages=False),
    ]
}


def module_for(model: TrafficModel | FeederModel, package: str) -> Any:
    """The optimiser and the check each keep a module of the model's name."""
    return import_module(f"{package}.{model.name}")
