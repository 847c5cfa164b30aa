"""Checks on what users pass, with errors that name the argument."""

import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
from openmm import unit


def positive(name: str, value: Any, expected: unit.Unit) -> float:
    """A positive `Quantity` or bare number, as a number in the expected unit."""
    number = _number(name, value, expected)
    if not 0 < number < math.inf:
        raise ValueError(f"{name} must be positive and finite, not {value}.")
    return number


def not_negative(name: str, value: Any, expected: unit.Unit) -> float:
    """The same, but it may be zero."""
    number = _number(name, value, expected)
    if not 0 <= number < math.inf:
        raise ValueError(f"{name} must be zero or positive, and finite, not {value}.")
    return number


def _number(name: str, value: Any, expected: unit.Unit) -> float:
    number = value
    if unit.is_quantity(value):
        if not value.unit.is_compatible(expected):
            raise TypeError(f"{name} must be in units of {expected.get_symbol()}, not {value}.")
        number = value.value_in_unit(expected)
    if isinstance(number, bool) or not isinstance(number, numbers.Real):
        raise TypeError(f"{name} must be a number or a Quantity, not {value!r}.")
    return float(number)


def count(name: str, value: Any, limit: int) -> int:
    """A whole number from 1 to the limit."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}.")
    if not 1 <= int(value) <= limit:
        raise ValueError(f"{name} must be from 1 to {limit}, not {value}.")
    return int(value)


def flag(name: str, value: Any) -> bool:
    """True or False, and nothing else that Python would take for one."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def choice(name: str, value: Any, choices: Sequence[str]) -> str:
    """One of a few words."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return value
