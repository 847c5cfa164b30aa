"""RATTLE and the thermometers as stock `CustomIntegrator` steps."""

import openmm

from .._errors import BlowUpError
from ..model._partition import Partition
from ..model._settings import PREFIX, Settings
from ._program import Thermostat

_PER_ATOM = ("startX", "freeX", "acceleration", "flight", "trail", "savedX", "savedV")
_GLOBAL = ("mirror", "seenKinetic", "seenForces", "seenStep", "kineticNow", "forcesNow")


def rattle_program(
    step: float, thermostat: Thermostat, settings: Settings, system: openmm.System | None
) -> openmm.CustomIntegrator:
    """A step of RATTLE between two half steps of the thermostat."""
    if not isinstance(system, openmm.System):
        raise ValueError('rotation="constraints" needs system=, to count degrees of freedom.')
    freedom = _checked_freedom(system)
    if freedom <= 0 and settings.has_thermostat:
        raise ValueError("The System has no degrees of freedom for a thermostat to act on.")
    program = thermostat.draft(step, settings.scheme)
    for name in _GLOBAL:
        program.addGlobalVariable(name, 0)
    for name in _PER_ATOM:
        program.addPerDofVariable(name, 0)
    program.addUpdateContextState()
    if not settings.has_thermostat:
        _add_rattle(program, "dt", stencil=False)
    else:
        _add_thermostatted_step(program, thermostat, settings, freedom)
    program.addComputeSum("seenKinetic", "m*v*v")
    program = thermostat.finished(program)
    settings.attach_to(program)
    return program


def check_context(integrator: openmm.CustomIntegrator, context: openmm.Context) -> None:
    """The steps hold the degrees of freedom of the System that they were made for."""
    freedom = _checked_freedom(context.getSystem())
    for index in range(integrator.getNumComputations()):
        _, variable, expression = integrator.getComputationStep(index)
        if variable == f"{PREFIX}dof" and expression != str(freedom):
            raise ValueError(
                f"The integrator's system= had {expression} degrees of freedom, but the Context's "
                f"System has {freedom}. Make the integrator after the System is complete."
            )


def check_kinetic_energy(integrator: openmm.CustomIntegrator) -> None:
    """Raises if the last step ended in a blow-up."""
    if not integrator.getGlobalVariableByName(f"{PREFIX}seenKinetic") < 1e30:
        raise BlowUpError(
            "the kinetic energy is not finite. Take a smaller step, or minimize first."
        )


def _add_thermostatted_step(
    program: openmm.CustomIntegrator, thermostat: Thermostat, settings: Settings, freedom: int
) -> None:
    def add_half_step() -> None:
        program.addComputeGlobal("dof", str(freedom))
        program.addComputeGlobal("span", "dt/2")
        thermostat.add_steps(program)
        program.addComputePerDof("v", "scale*v")
        program.addComputeGlobal("kinetic", "kinetic*scale^2")

    _add_refresh(program, settings.thermometer)
    add_half_step()
    _add_rattle(program, "dt", stencil=settings.thermometer in ("stencil", "symmetric"))
    _add_reading(program, "kinetic", "dt", settings.thermometer)
    _add_mirror(program, settings.thermometer)
    add_half_step()
    program.addComputeSum("seenForces", "m*acceleration^2")
    program.addComputeGlobal("seenStep", "dt")


def _add_move(program: openmm.CustomIntegrator, shift: str) -> None:
    program.addComputePerDof("x", f"startX + {shift}")
    program.addConstrainPositions()


def _add_flight(program: openmm.CustomIntegrator, h: str, stencil: bool) -> None:
    """Half a kick and the flight. The flight's velocity is the free one plus SHAKE's correction."""
    program.addComputePerDof("startX", "x")
    if stencil:
        _add_move(program, f"-{h}*(v - {h}*acceleration/2)")
        program.addComputePerDof("trail", "x - startX")
        _add_move(program, "0")  # SHAKE takes its directions from the last constrained positions
    program.addComputePerDof("flight", f"v + {h}*acceleration/2")
    program.addComputePerDof("freeX", f"startX + {h}*flight")
    _add_move(program, f"{h}*flight")
    program.addComputePerDof("flight", f"flight + (x - freeX)/{h}")


def _add_rattle(program: openmm.CustomIntegrator, h: str, stencil: bool) -> None:
    program.addComputePerDof("acceleration", "f/m")
    _add_flight(program, h, stencil)
    program.addComputePerDof("acceleration", "f/m")
    program.addComputePerDof("v", f"flight + {h}*acceleration/2")
    program.addConstrainVelocities()


def _add_reading(program: openmm.CustomIntegrator, target: str, h: str, thermometer: str) -> None:
    """The forward virtual step needs no solver: constraint forces are normal to the velocities."""
    stencil = f"m*v*(trail/{h} + 5*flight + 2*v + {h}*acceleration)/12"
    others = {"plain": "m*v*v/2", "force": "m*v*v/2 + m*(v - flight)^2/3"}
    program.addComputeSum(target, others.get(thermometer, stencil))


def _add_probe(program: openmm.CustomIntegrator, target: str, h: str, thermometer: str) -> None:
    """A fresh reading: a whole step back, and the flight forward again."""
    program.addComputePerDof("savedX", "x")
    program.addComputePerDof("savedV", "v")
    _add_rattle(program, f"(-{h})", stencil=False)
    _add_flight(program, h, stencil=True)
    program.addComputePerDof("x", "savedX")
    program.addConstrainPositions()
    program.addComputePerDof("v", "savedV")
    program.addComputePerDof("acceleration", "f/m")
    _add_reading(program, target, h, thermometer)


def _add_mirror(program: openmm.CustomIntegrator, thermometer: str) -> None:
    if thermometer == "symmetric":  # the mean of the paper's stencil and its mirror image in time
        _add_probe(program, "mirror", "(-dt)", thermometer)
        program.addComputeGlobal("kinetic", "(kinetic + mirror)/2")


def _add_refresh(program: openmm.CustomIntegrator, thermometer: str) -> None:
    """Steps get no notice of a change from outside, so they look for its traces."""
    program.addComputeSum("kineticNow", "m*v*v")
    program.addComputeSum("forcesNow", "f*f/m")
    program.beginIfBlock(
        "max(abs(kineticNow - seenKinetic) - 1e-5*kineticNow,"
        "max(abs(forcesNow - seenForces) - 1e-4*forcesNow, abs(dt - seenStep))) > 0"
    )
    program.addConstrainVelocities()
    _add_probe(program, "kinetic", "dt", thermometer)
    _add_mirror(program, thermometer)
    program.endBlock()


def _checked_freedom(system: openmm.System) -> int:
    """L, from the constraints alone. What these steps cannot move is refused."""
    for force in system.getForces():
        if isinstance(force, openmm.AndersenThermostat | openmm.DrudeForce):
            raise ValueError(
                f"A refined integrator cannot run with the System's {type(force).__name__}."
            )
    for atom in range(system.getNumParticles()):
        if system.isVirtualSite(atom):
            raise ValueError(
                f'Atom {atom} is a virtual site, which rotation="constraints" cannot move: on a '
                "CPU, OpenMM places sites only after a CustomIntegrator's last step. "
                "Use the plugin."
            )
    partition = Partition.of(system)
    length = dict(zip(map(frozenset, partition.pairs.tolist()), partition.distances, strict=True))
    for body in (body for body in partition.bodies if len(body) == 3):
        a, b, c = (length[frozenset((body[i], body[j]))] for i, j in ((0, 1), (0, 2), (1, 2)))
        along = (a**2 + b**2 - c**2) / (2 * a)
        if b**2 - along**2 < 1e-4 * b**2:
            raise ValueError(
                f'Atoms {body} lie on a line, which rotation="constraints" cannot hold. '
                "Use the plugin."
            )
    return partition.freedom()
