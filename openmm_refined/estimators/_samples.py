"""What every estimator takes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..io import _columns as c
from ..model._conditions import Conditions
from ..model._numbers import BOLTZMANN, Array

MIN_ROWS = 4  # for an average and its error


@dataclass(frozen=True)
class Samples:
    """Series in time that were measured under one set of conditions, by their columns' names."""

    conditions: Conditions
    series: Mapping[str, Array]

    def __getitem__(self, name: str) -> Array:
        return self.series[name]

    def __contains__(self, name: str) -> bool:
        return name in self.series

    def __len__(self) -> int:
        return len(self[c.POTENTIAL])

    @property
    def kT(self) -> float:
        """At the target temperature, or 0 without one."""
        return BOLTZMANN * (self.conditions.target or 0)

    @property
    def spacing(self) -> int:
        """The steps from one sample to the next."""
        return int(np.diff(self[c.STEP]).min()) if len(self) > 1 else 0

    @property
    def duration(self) -> float:
        """The time that they cover, in ps."""
        return len(self) * self.spacing * self.conditions.step_size
