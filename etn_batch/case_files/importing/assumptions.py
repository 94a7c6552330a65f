"""What network files cannot say. The defaults follow the published case's proportions."""

from collections.abc import Sequence
from dataclasses import dataclass

from etn_batch.case.models import DEFAULT_TRAFFIC

VALUE_OF_TIME = 1 / 3000
# Where times are known to be in minutes.
VALUE_OF_A_MINUTE = 0.25


@dataclass(frozen=True)
class Assumptions:
    """Power is in MW. Trips and times are in the files' own units."""

    value_of_time: float | None = None
    price: float = 400
    charging_rate: float | None = None
    charging_share: float = 0.5
    charger_capacity: float = 0.02
    charger_cost: float = 10
    lane_cost_ratio: float = 2.7
    line_cost: float = 100
    line_limit: float | None = None
    generator_sites: int = 2
    slack_voltage: float | None = None
    v_min: float | None = None
    v_max: float | None = None
    close_ties: bool = False
    two_way_projects: bool = False
    budget: float | None = None
    traffic_model: str = DEFAULT_TRAFFIC
    widen: int | None = None
    station_sites: int = 0
    ev_share: float = 0.2
    station_rate: float | None = None
    charging_time: float | None = None
    site_cost: float = 50
    lane_cost_per_km: float | None = None
    capacity_per_link: bool = False
    length_unit: str | None = None
    speed_unit: str | None = None
    crs: str | None = None
    bus_crs: str | None = None
    matrix: str | None = None
    mapping: str | None = None
    capacity_per_lane: bool = False
    time_unit: str | None = None
    vdf_period: int | None = None
    dir_flag: str | None = None
    car_uses: str | None = None
    centroids: str | None = None
    blank_speed: float | None = None
    blank_capacity: float | None = None
    blank_lanes: int | None = None
    trip_ends: str | None = None
    trip_factor: float | None = None
    select: Sequence[str] | None = None
    ignore_taps: bool = False
