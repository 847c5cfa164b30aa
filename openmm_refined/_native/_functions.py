"""The plugin's functions. Unpacking, splitting or reshaping a reply checks its length."""

import ctypes
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from openmm import Integrator, System

from ._calls import Array, floats, floats_and_texts, numbers, says, text
from ._library import require_plugin

STEPS_PER_SAMPLE = 5  # of an interval's moments

Record = tuple[int, tuple[int, ...]]  # a violent step, and its atoms

# The library.


def instruction_set() -> str:
    """That of the CPU's kernels. It raises if OPENMM_REFINED_SIMD names one that is not here."""
    return text("refinedInstructionSet")


def constants() -> list[float]:
    """The plugin's values of those that Python has too."""
    return floats("refinedConstants")


def device_source(program: Literal["Pass", "Mover", "Molecule", "Ledger"]) -> str:
    """What a GPU compiles, less its platform's preamble."""
    function = getattr(require_plugin(), f"refined{program}Source")
    function.restype = ctypes.c_char_p
    return str(function().decode())


# An integrator, and its steps.


def is_native(integrator: Integrator) -> bool:
    """Whether the C++ object is the plugin's, whichever Python class wraps it."""
    return says("refinedIsNative", integrator)


def settings_text(integrator: Integrator) -> str:
    """A line for the name of each attribute of its XML, and one for its value."""
    return text("refinedSettings", integrator)


def is_checked(integrator: Integrator) -> bool:
    """Whether `set_checked` was called with the present Context, step, groups and parameters."""
    return says("refinedIsChecked", integrator)


def set_checked(integrator: Integrator) -> None:
    """Notes that nothing needs checking before its next steps."""
    floats("refinedSetChecked", integrator)


def blew_up(integrator: Integrator) -> bool:
    """Whether that is why its last call of `step` failed."""
    return says("refinedBlewUp", integrator)


def has_rescued(integrator: Integrator) -> bool:
    """In its present Context."""
    return says("refinedHasRescued", integrator)


def rescues_since(integrator: Integrator, step: int) -> int:
    """How many came after the step count was this."""
    (count,) = floats("refinedCountRescues", integrator, step)
    return int(count)


def _record(values: Array) -> Record:
    return int(values[0]), tuple(int(atom) for atom in values[1:] if atom >= 0)


def rescues(integrator: Integrator) -> list[Record]:
    """All in its present Context, in order."""
    values = numbers("refinedRescues", integrator)
    return list(map(_record, values[1:].reshape(-1, int(values[0]))))


def start(integrator: Integrator) -> tuple[int, Array] | None:
    """The step count when the user last set the positions, and those."""
    values = numbers("refinedStart", integrator)
    return (int(values[0]), values[1:].reshape(-1, 3)) if len(values) else None


def violence(integrator: Integrator) -> tuple[Record, Array, Array] | None:
    """Where the last blow-up began, the positions after that step, and the last sound ones."""
    if not len(values := numbers("refinedViolence", integrator)):
        return None
    _, record, positions = np.split(values, [1, 1 + int(values[0])])
    after, sound = positions.reshape(2, -1, 3)
    return _record(record), after, sound


# Measurements of the present atoms.


class Moment(NamedTuple):
    """What a State holds apart from the atoms."""

    step: int
    time: float
    box: Sequence[Sequence[float]]  # its vectors
    parameters: dict[str, float]  # in the Context's order


def moment(integrator: Integrator) -> Moment:
    """That of its Context. A State would take several times as long to read."""
    (step, time, *values), names = floats_and_texts("refinedMoment", integrator)
    *box, parameters = _split(values, 3, 3, 3)
    return Moment(int(step), time, box, dict(zip(names, parameters, strict=True)))


def freedom(integrator: Integrator) -> tuple[int, int]:
    """The degrees of freedom of translation, and of rotation."""
    translation, rotation = floats("refinedDegreesOfFreedom", integrator)
    return int(translation), int(rotation)


def thermometer(integrator: Integrator) -> float:
    """The kinetic energy that the thermostat sees."""
    (reading,) = floats("refinedThermometer", integrator)
    return reading


def energies(integrator: Integrator) -> list[float]:
    """K, K̃ and G, each for translation and for rotation, and then U, which is evaluated anew."""
    return floats("refinedEnergies", integrator)


def processed_energies(integrator: Integrator) -> tuple[float, float]:
    """U(x̂), and kT log ŵ."""
    potential, excess = floats("refinedProcessedEnergies", integrator)
    return potential, excess


def processed_positions(integrator: Integrator) -> Array:
    """x̂."""
    return numbers("refinedProcessedPositions", integrator).reshape(-1, 3)


def few_atoms(integrator: Integrator, atoms: NDArray[np.intp]) -> Array:
    """The positions of up to eight atoms. No others are read."""
    return numbers("refinedFewAtoms", integrator, atoms).reshape(len(atoms), 3)


def _split(values: list[float], *sizes: int) -> list[list[float]]:
    """Parts of these sizes, and then what is left."""
    if len(values) < sum(sizes):
        raise ValueError(f"The plugin gave {len(values)} numbers, and {sum(sizes)} are needed.")
    return [values[start:end] for start, end in pairwise((0, *accumulate(sizes), None))]


class RowParts(NamedTuple):
    """What a row measures. A part that was not wanted is zero."""

    energies: list[float]  # as `energies` gives them, but U is at hand if the row was expected
    solute: list[float]  # its kinetic energy by the force thermometer, and its degrees of freedom
    at_rest: list[float]  # U(x) − U(x̂) to order h², and kT log ŵ
    box_term: list[float]  # along x, y and z
    coordinates: list[float]  # of the atoms, and then their processed ones
    inner_terms: list[float]  # for each parameter of the Context, or NaN if it has none


def row_parts(
    integrator: Integrator,
    atoms: list[int],
    *,
    stencil: bool,
    solute: bool = False,
    at_rest: bool = False,
    box_term: bool = False,
    inner_terms: bool = False,
    processed_atoms: bool = False,
) -> RowParts:
    """In one call, since a sampler asks at each visit. Only up to eight atoms can be read."""
    wanted = stencil, solute, at_rest, box_term, inner_terms, processed_atoms
    values = floats("refinedRowParts", integrator, *wanted, *atoms)
    return RowParts(*_split(values, 7, 2, 2, 3, 3 * len(atoms) * (1 + processed_atoms)))


# The sums between a reporter's rows.


def expect_report(integrator: Integrator, step: int) -> None:
    """Has the integrator find U along with the forces of that step."""
    floats("refinedExpectReport", integrator, step)


def expect_interval(integrator: Integrator, step: int, interval: int) -> None:
    """Has the integrator gather moments for the row of that step, if its interval begins now.

    A run without weights gathers none.
    """
    floats("refinedExpectInterval", integrator, step, interval)


class IntervalMoments(NamedTuple):
    """Of U, of D/12 at rest and of kT log ŵ, in kJ/mol, and of the volume in nm³."""

    samples: int
    means: list[float]
    covariances: list[list[float]]  # divided by the number of samples


def interval_moments(integrator: Integrator, interval: int) -> IntervalMoments | None:
    """For the interval that ends now. None unless it was gathered whole, in one ensemble."""
    if not (values := floats("refinedIntervalMoments", integrator, interval)):
        return None
    (count,), means, *rows, () = _split(values, 1, 4, 4, 4, 4, 4)
    return IntervalMoments(int(count), means, [[each / count for each in row] for row in rows])


# An inertia of the integrator's own.


def inertia_of(system: System, step: float, max_temperature: float) -> Array:
    """A row for each particle, as `Inertia` reads it."""
    table = numbers("refinedInertiaOf", system, (step, max_temperature))
    return table.reshape(system.getNumParticles(), 6)


def inertia(integrator: Integrator) -> Array:
    """The same, as its Context has it at the present step."""
    return numbers("refinedInertia", integrator).reshape(-1, 6)


def inner_forces(integrator: Integrator, box: Array, positions: Array) -> Array:
    """Those of its private copy, at the Context's present parameters."""
    values = numbers("refinedInnerForces", integrator, np.concatenate([box, positions]))
    return values.reshape(positions.shape)


def inner_digest(integrator: Integrator) -> float:
    """It is the same whenever that copy has the same parameters."""
    (digest,) = floats("refinedInnerDigest", integrator)
    return digest
