"""Rigid-body integrators for OpenMM that take large steps and give the zero-step answer.

The names in `__all__` are the public interface. Every module below this one is private.
"""

from ._errors import BlowUpError
from ._plugin import load_plugin as _load_plugin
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
from .model._prepare import prepareSystem
from .model.limits._step_size import suggestStepSize
from .model.snapshots._numpy_snapshot import computeRefinedEnergies
from .model.snapshots._processed_positions import ProcessedSnapshot, computeProcessedPositions
from .sampling._processed_reporter import ProcessedReporter
from .sampling._reporter import RefinedEnergyReporter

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
