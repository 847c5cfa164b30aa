"""What a check has seen."""

from enum import Flag, auto
from typing import Any


class Doubt(Flag):
    """What a finding casts doubt on. With no doubt it is a note, which may go with an approval."""

    NONE = 0
    METHOD = auto()  # the step, the thermostat or the barostat is at fault
    UNTESTED = auto()  # the run cannot yet show whether they are
    ROWS = auto()  # these rows do not belong in one average
    UNSETTLED = auto()  # even the raw averages are not those of equilibrium
    SHORT = auto()  # an error bar needs more time, which replicas can make up for


class Finding:
    """`kind` names its sentence, and `facts` fill that in. A fact may be a list of findings."""

    def __init__(self, kind: str, doubt: Doubt = Doubt.NONE, **facts: Any) -> None:
        self.kind, self.doubt, self.facts = kind, doubt, facts

    @property
    def is_lasting(self) -> bool:
        """Whether it is a fault that more runs of the same kind would not mend."""
        return bool(self.doubt) and Doubt.SHORT not in self.doubt
