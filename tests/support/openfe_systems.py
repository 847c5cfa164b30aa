"""Small ligands, a small host and short settings for OpenFE, which must be installed.

As a script, it is the command `openfe`, for brief runs.
"""

import io
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import numpy as np
import openfe
import pandas as pd
import pymbar
from gufe.protocols import execute_DAG
from openfecli.cli import main
from openff.toolkit import Molecule
from openff.units import unit
from openmm import app
from rdkit import Chem

from openmm_refined import readRun
from openmm_refined.io import _columns as c
from support.systems import REFERENCE, sure_minimizer, tripeptide

PS, KT = unit.picosecond, 0.00831446261815324 * 298.15 / 4.184  # kcal/mol
WATER = openfe.SolventComponent(ion_concentration=0 * unit.molar)
DATA = Path(openfe.__file__).parent / "tests" / "data"
WINDOWS, ITERATIONS = 5, 6


def benzenes(*names):
    """Of OpenFE's own set, whose rings lie on each other."""
    found = Chem.SDMolSupplier(str(DATA / "benzene_modifications.sdf"), removeHs=False)
    drawn = {each.GetProp("_Name"): Molecule.from_rdkit(each) for each in found}
    for name in names:
        drawn[name].assign_partial_charges("gasteiger")
        yield openfe.SmallMoleculeComponent.from_openff(drawn[name], name=name)


def host():
    """Three residues, which lie flat on those rings."""
    model = tripeptide()
    model.addHydrogens(app.ForceField("amber14-all.xml"), platform=REFERENCE.arguments()[0])
    ring = next(benzenes("benzene")).to_rdkit().GetConformer().GetPositions()
    x = 10 * np.array(model.positions.value_in_unit(model.positions.unit))  # in Å
    own, theirs = (np.linalg.svd(each - each.mean(0))[2] for each in (x, ring))
    own[0] *= np.linalg.det(own) * np.linalg.det(theirs)  # or it might be mirrored
    x = (x - x.mean(0)) @ own.T
    x[:, 2] += 2 - x[:, 2].min()
    app.PDBFile.writeFile(model.topology, x @ theirs + ring.mean(0), text := io.StringIO())
    return openfe.ProteinComponent.from_pdb_file(io.StringIO(text.getvalue()), name="host")


def sections(settings, ending):
    """OpenFE's versions differ in which of them each leg has for itself."""
    return [section for name, section in settings if name.endswith(ending)]


def shorten(settings, edge=2.1):
    """Six short iterations of five windows, in a small box."""
    settings.protocol_repeats = 1
    for box in sections(settings, "solvation_settings"):
        box.solvent_padding, box.box_shape, box.box_size = None, None, [edge] * 3 * unit.nanometer
    for engine in sections(settings, "engine_settings"):
        engine.compute_platform = "CPU"
    for run in sections(settings, "simulation_settings"):
        if hasattr(run, "n_replicas"):
            run.n_replicas, run.time_per_iteration = WINDOWS, 0.1 * PS
            run.minimization_steps, run.real_time_analysis_interval = 20, None
            run.equilibration_length, run.production_length = 0.2 * PS, ITERATIONS * 0.1 * PS
        else:
            run.minimization_steps, run.equilibration_length = 50, 0.1 * PS
            run.production_length = 0.1 * PS
            if run.equilibration_length_nvt:
                run.equilibration_length_nvt = 0.1 * PS
    for output in sections(settings, "equil_output_settings"):
        output.trajectory_write_interval = 0.05 * PS  # the anchors are chosen from its frames
    for path in sections(settings, "lambda_settings"):
        for name, values in list(path):
            if name == "lambda_windows":
                path.lambda_windows = WINDOWS
            elif isinstance(values, list):
                setattr(path, name, values[:WINDOWS])  # neighbours, so that MBAR converges
    return settings


@contextmanager
def brief_runs():
    """OpenFE's thousand bootstraps take longer than these runs do."""
    make = pymbar.MBAR.__init__

    def make_briefly(*arguments, n_bootstraps=0, **options):
        make(*arguments, n_bootstraps=min(n_bootstraps, 10), **options)

    with mock.patch.object(pymbar.MBAR, "__init__", make_briefly), sure_minimizer():
        yield


def executed(dag, folder):
    with brief_runs():
        return execute_DAG(dag, shared_basedir=folder, scratch_basedir=folder, keep_shared=True)


def analyses(done):
    return [each.outputs for each in done.protocol_unit_results if "unit_estimate" in each.outputs]


def correction_by_hand(path):
    """In kcal/mol, by the formula in the manual."""
    means = pd.DataFrame(s.production.mean(numeric_only=True) for s in readRun(path).states)
    value = means[c.MEANS["W"]].iloc[0] - means[c.MEANS["W"]].iloc[-1]
    for name in (name for name in means if name.startswith(c.INNER_TERM)):
        value -= np.trapezoid(means[name], means[name.replace(c.INNER_TERM, c.PARAMETER)])
    if c.BOX_TERMS[0] in means:
        value -= np.trapezoid(means[list(c.BOX_TERMS)].sum(axis=1), np.log(means[c.EDGES[0]]))
    return KT * value


if __name__ == "__main__":
    with brief_runs():
        main()
