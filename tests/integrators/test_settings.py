"""An integrator is known by what it does, and a row by its Context."""

import io
import pickle
from dataclasses import fields
from xml.etree import ElementTree

import numpy as np
import openmm
import pandas as pd
import pytest
from openmm import app, unit

import openmm_refined as refined
from openmm_refined.model._conditions import Conditions, Method
from openmm_refined.model._settings import Settings
from openmm_refined.sampling._row import RowMeter
from support import tethered
from support.long_step_systems import dry_peptide
from support.places import SAMPLES
from support.systems import REFERENCE

CONSERVED = "Conserved Energy (kJ/mole)"


class Renamed(refined.RefinedCSVRIntegrator, thermostat="Renamed"):
    pass


class RenamedLink(refined.RefinedNoseHooverLangevinIntegrator, thermostat="RenamedLink"):
    pass


@pytest.mark.parametrize("rotation", ["exact", "constraints"])
@pytest.mark.parametrize(
    ("kind", "thermometer", "conserves"),
    [(Renamed, "force", False), (Renamed, "stencil", True), (RenamedLink, "force", True)],
)
def test_heat_is_booked_by_the_steps_and_not_by_the_name(kind, thermometer, conserves, rotation):
    options = {"thermometer": thermometer, "rotation": rotation, "system": tethered.system()}
    simulation = tethered.simulation(kind(300, 10, 0.005, **options))
    assert (CONSERVED in RowMeter(10).measure(simulation.context)) == conserves


def test_each_setting_reaches_the_xml_and_the_row():
    integrator = refined.LongStepIntegrator(
        300, 1, 0.004, innerSteps=2, rescue=False, maxTemperature=400.5
    )
    settings, context = Settings.of(integrator), dry_peptide().context(integrator)
    xml = ElementTree.fromstring(openmm.XmlSerializer.serialize(integrator)).attrib
    assert settings.attributes().items() <= xml.items()
    assert (xml["innerSteps"], xml["hasOwnInertia"], xml["rescue"]) == ("2", "1", "0")
    read = Conditions.from_cells(RowMeter(10).measure(context))
    assert all(getattr(read, f.name) == getattr(settings, f.name) for f in fields(Method))


def test_a_bare_context_gives_the_sums_that_a_reporter_writes():
    def integrator():
        return refined.RefinedNoseHooverIntegrator(300, 10, 0.005, thermometer="force")

    simulation, stream = tethered.simulation(integrator()), io.StringIO()
    context = openmm.Context(tethered.system(), integrator(), *REFERENCE.arguments())
    context.setState(simulation.context.getState(positions=True, velocities=True))
    simulation.reporters.append(refined.RefinedEnergyReporter(stream, 20))
    simulation.step(20)
    meter = RowMeter(20)
    context.getIntegrator().step(meter.announce(context))
    row = meter.measure(context)
    written = pd.read_csv(io.StringIO(stream.getvalue()[1:])).iloc[0]
    assert row["Interval Samples"] == 4
    assert row == pytest.approx(written.to_dict())


def methanes(frozen, prepares):
    """Two of them, with hydrogens of 3 amu. The first has these atoms frozen."""
    system, topology, bonds = openmm.System(), app.Topology(), openmm.HarmonicBondForce()
    system.setDefaultPeriodicBoxVectors(*3 * np.eye(3))
    bonds.setUsesPeriodicBoundaryConditions(True)
    chain = topology.addChain()
    for _ in range(2):
        residue, carbon = topology.addResidue("CH4", chain), system.addParticle(12.011 - 4 * 1.992)
        topology.addAtom("C", app.element.carbon, residue)
        for _ in range(4):
            topology.addAtom("H", app.element.hydrogen, residue)
            bonds.addBond(carbon, system.addParticle(3), 0.1, 1000)
    system.addForce(bonds)
    system = refined.prepareSystem(system) if prepares else system
    for atom in frozen:
        system.setParticleMass(atom, 0)
    context = openmm.Context(system, refined.RefinedVerletIntegrator(0.001), *REFERENCE.arguments())
    context.setPositions(np.random.default_rng(0).uniform(0, 0.2, (10, 3)))
    return context, topology


@pytest.mark.parametrize("prepares", [False, True])
@pytest.mark.parametrize("frozen", [[], [0], [1, 2], range(5)])
def test_frozen_atoms_weigh_what_their_elements_do(frozen, prepares):
    conditions = Conditions.from_cells(RowMeter(1).measure(*methanes(frozen, prepares)))
    assert conditions.total_mass == pytest.approx(2 * 16.043, abs=2e-3)


def test_frozen_atoms_of_no_known_element_leave_the_mass_unknown():
    context, topology = methanes([0], prepares=False)
    next(topology.atoms()).element = None
    for given in (topology, app.Topology(), None):
        assert Conditions.from_cells(RowMeter(1).measure(context, given)).total_mass is None


def test_the_releases_pickles_load():
    with open(SAMPLES / "values-1.pickle", "rb") as file:
        energies, processed, integrator = pickle.load(file)
    assert type(energies) is refined.RefinedEnergies
    assert energies.refinedKinetic == 4 * unit.kilojoule_per_mole
    assert type(processed) is refined.ProcessedSnapshot
    assert processed.logWeight == 0.5
    assert integrator.getThermometer() == "force"
