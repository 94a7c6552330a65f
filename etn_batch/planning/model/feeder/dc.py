"""DC flow: active power alone, which splits round a loop by reactance."""

import numpy as np

from etn_batch.planning.model.feeder.common import FeederBlock


class Block(FeederBlock):
    def _add_physics(self) -> None:
        self._add_angles(self._feeder.x, np.zeros(len(self._lines)))
