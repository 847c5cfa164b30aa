"""The wall time of OpenFE's relative protocol for benzene to benzonitrile in water, and of ours.

Both have OpenFE's default settings, on one core of the CPU. The samplers that the protocols make
take their iterations in turn, so the time includes the exchanges, the energies and the files.
"""

import argparse
import tempfile
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np
import openfe
from gufe.protocols import Context
from kartograf import align_mol_shape

from benchmarks.free_energy.hydration import ligand
from benchmarks.shared.timing import interleaved, use_cores

HOMES = {"stock": "openfe.protocols.openmm_rfe", "ours": "openmm_refined.openfe"}


def sampler_of(kind: str, folder: Path, start, end, mapping):
    """As it is when the protocol's production has just begun."""
    protocol = import_module(HOMES[kind]).RelativeHybridTopologyProtocol
    settings = protocol.default_settings()
    settings.protocol_repeats, settings.engine_settings.compute_platform = 1, "CPU"
    units = protocol(settings).create(stateA=start, stateB=end, mapping=mapping).protocol_units
    set_up, simulation = (next(u for u in units if w in u.name) for w in ("Setup", "Simulation"))
    made, samplers = set_up.execute(context=Context(folder, folder), raise_error=True), []

    def keep(sampler, reporter, **_):
        sampler.minimize(max_iterations=100)
        samplers.append((sampler, reporter, sampler.energy_context_cache))

    simulation._run_simulation = keep
    simulation.execute(context=Context(folder, folder), raise_error=True, setup_results=made)
    ((sampler, reporter, cache),) = samplers
    reporter.open("a")  # the unit has closed it, and dropped the caches
    sampler.energy_context_cache = cache
    sampler.sampler_context_cache = type(cache)(platform=cache.platform)
    return sampler


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=4, help="after one that is not timed")
    options = parser.parse_args()
    use_cores(1)
    ligands = ligand("c1ccccc1", "benzene"), ligand("N#Cc1ccccc1", "benzonitrile")
    ligands = ligands[0], align_mol_shape(*ligands[::-1])
    mapping = next(openfe.LomapAtomMapper().suggest_mappings(*ligands))
    water = openfe.SolventComponent()
    ends = [openfe.ChemicalSystem({"ligand": each, "solvent": water}) for each in ligands]
    with tempfile.TemporaryDirectory() as folder:
        samplers = {
            kind: sampler_of(kind, Path(tempfile.mkdtemp(dir=folder)), *ends, mapping)
            for kind in HOMES
        }
        work = {kind: partial(sampler.extend, 1) for kind, sampler in samplers.items()}
        seconds = interleaved(work, options.rounds)
    ratios = seconds["ours"] / seconds["stock"]
    print({kind: sampler.sampler_states[0].n_particles for kind, sampler in samplers.items()})
    print({kind: each.round(1).tolist() for kind, each in seconds.items()}, "s for an iteration")
    print(f"ours over stock: {ratios.mean():.3f} ± {ratios.std(ddof=1) / np.sqrt(len(ratios)):.3f}")


if __name__ == "__main__":
    main()
