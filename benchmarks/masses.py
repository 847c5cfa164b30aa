"""Villin's fastest mode and suggested step, for several choices of masses.

python benchmarks/masses.py runs
"""

import argparse
from pathlib import Path

from openmm import unit
from solvated import TEMPERATURE, equilibrated, system_of
from timing import simulation_of

import openmm_refined as refined
from openmm_refined.mechanics._modes import fastest_mode
from openmm_refined.mechanics._step_size import resonant_step

INNER_STEPS = 3
# hydrogenMass and heavyAtomMass
CHOICES = ((None, None), (2, None), (3, None), (4, 16), (4, 18), (4, 22), (4, 28), (6, 36))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="that of long_run.py")
    pdb = equilibrated("villin", parser.parse_args().folder)
    natural = system_of("villin", pdb.topology, None)
    print("| `hydrogenMass` | `heavyAtomMass` | mode (cm⁻¹) | resonance (fs) | suggested (fs) |")
    for hydrogen, heavy in CHOICES:
        system = refined.prepareSystem(natural, hydrogenMass=hydrogen, heavyAtomMass=heavy)
        integrator = refined.RefinedLangevinIntegrator(
            TEMPERATURE, 1, 0.001, innerSteps=INNER_STEPS
        )
        context = simulation_of(system, pdb.positions, integrator).context
        mode, step = fastest_mode(context), refined.suggestStepSize(context) / unit.femtosecond
        resonance = 1000 * resonant_step(mode, INNER_STEPS)
        print(f"| {hydrogen} | {heavy} | {mode.wavenumber:.0f} | {resonance:.1f} | {step:g} |")


if __name__ == "__main__":
    main()
