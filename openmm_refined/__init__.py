"""Integrators for OpenMM that take long steps, with averages that are corrected for the step.

The names in `__all__` are the public interface. Of the modules below this one, only `openmmtools`
and `openfe` are public. Each imports its host, so this one imports neither.

As in OpenMM, an argument is a `Quantity` or a bare number (K, 1/ps, ps), and a result is a
`Quantity`. Tables and their summaries hold bare numbers, with the unit in the column's name or in
`unit`.

Examples
--------
Every other example goes on from this one. It makes a tiny box of water, and a function that starts
a Simulation of it. A short run then leaves a table and a trajectory in the working folder.

>>> import openmm
>>> from openmm import app, unit
>>> import openmm_refined as refined
>>> force_field = app.ForceField("tip3p.xml")
>>> model = app.Modeller(app.Topology(), [])
>>> model.addSolvent(force_field, boxSize=openmm.Vec3(1.3, 1.3, 1.3))
>>> topology, positions = model.topology, model.positions
>>> system = force_field.createSystem(topology, app.CutoffPeriodic, 0.6, app.HBonds)
>>> def start(integrator):
...     platform = openmm.Platform.getPlatformByName("Reference")
...     simulation = app.Simulation(topology, system, integrator, platform)
...     simulation.context.setPositions(positions)
...     simulation.minimizeEnergy(maxIterations=20)
...     simulation.context.setVelocitiesToTemperature(300, 1)
...     return simulation
>>> simulation = start(refined.LongStepIntegrator(300, 1, 10 * unit.femtoseconds))
>>> simulation.reporters += [
...     refined.RefinedEnergyReporter("run.csv", 10),
...     refined.ProcessedReporter(app.DCDReporter("processed.dcd", 10)),
... ]
>>> simulation.step(200)
"""

from ._errors import BlowUpError
from ._native import load_plugin as _load_plugin
from ._released import keep_old_modules as _keep_old_modules
from .analysis._free_energy import freeEnergyCorrection
from .analysis._run import Run, readRun
from .estimators._reweighting import Average, Estimate, reweight
from .integrators._csvr import RefinedCSVRIntegrator
from .integrators._kln import KLNIntegrator
from .integrators._langevin import RefinedLangevinIntegrator
from .integrators._long_step import LongStepIntegrator
from .integrators._nose_hoover import RefinedNoseHooverIntegrator
from .integrators._nose_hoover_langevin import RefinedNoseHooverLangevinIntegrator
from .integrators._rescaling import RescalingIntegrator
from .integrators._restore import restoreIntegrator
from .integrators._verlet import RefinedVerletIntegrator
from .model._energies import RefinedEnergies
from .model._partition import findRigidBodies
from .prepared._prepare import prepareSystem
from .sampling._processed_reporter import ProcessedReporter
from .sampling._reporter import RefinedEnergyReporter
from .sampling._sampler_reporter import SamplerReporter
from .snapshots._numpy_snapshot import computeRefinedEnergies
from .snapshots._processed_positions import ProcessedSnapshot, computeProcessedPositions
from .stability._step_size import suggestStepSize

__all__ = [
    "Average",
    "BlowUpError",
    "Estimate",
    "KLNIntegrator",
    "LongStepIntegrator",
    "ProcessedReporter",
    "ProcessedSnapshot",
    "RefinedCSVRIntegrator",
    "RefinedEnergies",
    "RefinedEnergyReporter",
    "RefinedLangevinIntegrator",
    "RefinedNoseHooverIntegrator",
    "RefinedNoseHooverLangevinIntegrator",
    "RefinedVerletIntegrator",
    "RescalingIntegrator",
    "Run",
    "SamplerReporter",
    "computeProcessedPositions",
    "computeRefinedEnergies",
    "findRigidBodies",
    "freeEnergyCorrection",
    "prepareSystem",
    "readRun",
    "restoreIntegrator",
    "reweight",
    "suggestStepSize",
]

_load_plugin()  # now, so that XmlSerializer and pickle can read our integrators
_keep_old_modules()
