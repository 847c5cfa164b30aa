"""The unit in which energies are shown. Tables and `Run`s are always in kJ/mol."""

from dataclasses import replace
from typing import NamedTuple

from ..estimators._reweighting import Average
from ..estimators._summary import times


class Units(NamedTuple):
    """An energy unit, which also sets those of heat capacities and drifts."""

    symbol: str  # in place of J
    size: float  # in joules

    def __str__(self) -> str:
        return self.name("kJ/mol")

    def name(self, unit: str) -> str:
        """What becomes of a unit, such as J/mol/K."""
        return unit.replace("J/mol", f"{self.symbol}/mol")

    def factor(self, unit: str = "kJ/mol") -> float:
        """What a number in that unit is multiplied by."""
        return 1 / self.size if "J/mol" in unit else 1.0

    def convert(self, average: Average) -> Average:
        """The same average, in these units."""
        return replace(times(average, self.factor(average.unit)), unit=self.name(average.unit))


KILOJOULES, KILOCALORIES = Units("J", 1.0), Units("cal", 4.184)
