"""Reading tables: what spreadsheets and editors do to them, and what a summary says of them."""

import gzip
import io

import numpy as np
import openmm
import pandas as pd
import pytest

from openmm_refined import RefinedEnergyReporter, readRun
from openmm_refined.io._fingerprint import decode, encode
from support.places import SAMPLES
from support.systems import K_B, make, zoo

CLEAN = (SAMPLES / "plugin-1.csv").read_text()
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
FRAME = pd.read_csv(io.StringIO(CLEAN[1:]))


def read(tmp_path, content, **options):
    path = tmp_path / "run.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return readRun(path, **options)


def with_cell(row, column, text):
    cells = ROWS[row].split(",")
    cells[column] = text
    return "".join([HEADER, *ROWS[:row], ",".join(cells), *ROWS[row + 1 :]])


VARIANTS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "code page": ("Essai à 25 °C\n" + CLEAN).encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", " "),
    "padding": CLEAN.replace(",", ", "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "all quoted": FRAME.to_csv(index=False, quoting=1),
    "Excel's header": CLEAN.replace('#"Step"', '"#""Step"""'),
    "bare header": CLEAN.replace('"', ""),
    "autocorrected": with_cell(3, 17, "\uff23SVR."),
    "upper case": CLEAN.upper(),
    "title": "Water: energy, by step,,\n,,,\n" + CLEAN,
    "empty rows": "".join([HEADER, "\n", *ROWS[:3], "," * 20 + "\n", *ROWS[3:], "\n\n"]),
    "reordered": FRAME[FRAME.columns[::-1]].to_csv(index=False),
    "extra columns": FRAME.assign(Note='fine, "so far"').to_csv(),
    "sorted": FRAME.sort_values("Log Weight").to_csv(index=False),
    "no last line end": CLEAN.rstrip(),
    "typographic minus": CLEAN.replace(",-", ",−"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "joined": "".join([HEADER, *ROWS[:5], HEADER, *ROWS[5:]]),
    "overlapping": with_cell(6, 2, "99") + "".join(["\ufeff", HEADER, *ROWS[5:]]),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_resaved_table_reads_as_the_clean_one(tmp_path, variant):
    run = read(tmp_path, VARIANTS[variant], discard=0)
    numbers = FRAME.select_dtypes("number")
    assert run.table[numbers.columns].to_numpy() == pytest.approx(numbers.to_numpy(), rel=1e-14)
    assert run.isCorrected
    assert run.verdict == read(tmp_path, CLEAN, discard=0).verdict


SEGMENTED = (SAMPLES / "table-2.csv").read_text()
SEGMENTS = pd.read_csv(io.StringIO(SEGMENTED[1:]))


@pytest.mark.parametrize(
    "content",
    [
        SEGMENTS.to_csv(index=False),  # with empty cells for nan
        SEGMENTS.to_csv(index=False, sep=";", decimal=","),
        SEGMENTS.to_csv(index=False, sep="\t", quoting=1),
        SEGMENTS[SEGMENTS.columns[::-1]].assign(**{"Parameter set": "A"}).to_csv().rstrip(),
        SEGMENTED.replace("nan", "#N/A"),
        SEGMENTED.rstrip(),
    ],
    ids=["pandas", "decimal commas", "quoted", "reordered", "Excel's mark", "no last line end"],
)
def test_a_resaved_table_keeps_its_segments(tmp_path, content):
    ours, clean = (read(tmp_path, text, discard=0) for text in (content, SEGMENTED))
    pd.testing.assert_frame_equal(ours.table, clean.table, check_dtype=False)
    assert [len(state.production) for state in ours.states] == [5, 7]


@pytest.mark.parametrize("lost", [2, 31, 32, 70])
def test_a_row_that_is_torn_in_its_fingerprint_is_dropped(tmp_path, lost):
    with pytest.warns(UserWarning, match="row 13 is incomplete"):
        assert len(read(tmp_path, SEGMENTED[:-lost]).table) == 11


@pytest.mark.parametrize("box", [None, [[3.0, 0, 0], [1.0, 4.0, 0], [-1.2, 1.5, 5.0]]])
def test_a_fingerprint_holds_the_fractions_of_the_box_vectors(box):
    fractions = np.random.default_rng(0).uniform(-2, 2, (2, 5, 3))
    positions = fractions @ (16 * np.eye(3) if box is None else box)
    found = decode([encode(np.arange(5), box, positions.ravel().tolist())])
    assert found.fractions[0] == pytest.approx(fractions % 1, abs=2**-26)


def test_atoms_that_are_nowhere_have_a_fingerprint_so_that_the_step_may_explain():
    assert encode(np.arange(1), None, [np.nan, np.inf, 8.0]) == "[0:AAAAAAAAAAQAAAA]"


def test_thousands_separators_are_read_where_they_are_plain(tmp_path):
    table = FRAME.assign(Step=[f"{100 * step:,}" for step in FRAME.Step]).astype(str)
    table.iloc[0, 2] = "-13,019.5"
    assert list(read(tmp_path, table.to_csv(index=False)).table.iloc[0, [0, 2]]) == [1000, -13019.5]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN[:-2],
        CLEAN[:-4],
        CLEAN[:-150],
        CLEAN[:-150] + "\0" * 99,
        CLEAN[:-150] + HEADER + ROWS[-2],
    ],
    ids=["in the last cell", "before it", "in a number", "with zeros", "before a joined table"],
)
def test_a_torn_last_row_is_dropped_with_a_warning(tmp_path, content):
    with pytest.warns(UserWarning, match="row 13 is incomplete"):
        assert list(read(tmp_path, content).table.Step) == list(FRAME.Step[:-1])


FAULTS = [
    (with_cell(3, 2, "nan"), "row 5: Potential Energy .* NaN"),
    (with_cell(3, 2, "inf"), "row 5: Potential Energy .* infinite"),
    (with_cell(3, 2, ""), "row 5: Potential Energy .* is empty"),
    (with_cell(3, 2, "#VALUE!"), "row 5: Potential Energy .* not a number"),
    (with_cell(3, 2, "1,234"), "row 5: it has 22 cells"),
    (with_cell(3, 2, '"1,234"'), "row 5: .* ambiguous"),
    (with_cell(3, 0, "40.5"), "row 5: Step is not a whole number"),
    (with_cell(3, 10, ""), "row 5: Log Weight is empty"),
    (with_cell(0, 10, "nan"), "row 2: Log Weight is empty or NaN"),
    (with_cell(3, 10, "inf"), "row 5: Log Weight .* infinite"),
    (CLEAN.replace(".", ","), "row 2: .* ambiguous"),
    ("".join([HEADER, *ROWS[:3], *ROWS[4::2]]), "row 5: there is a hole from step 30 to 50, and 3"),
    ("".join([HEADER, *ROWS[:3], ROWS[3][:50] + "\n", *ROWS[4:]]), "row 5: it has too few cells"),
    (with_cell(3, 17, '"CS\nVR"'), "row 5: a cell has a line break"),
    (CLEAN.replace("Processed Log", "Log"), "row 1: two columns are named 'Log Weight'"),
    (FRAME.drop(columns="Molecules").to_csv(), "row 1: the column 'Molecules' is missing"),
    (CLEAN + FRAME.drop(columns="Log Weight").to_csv(), "row 15: a second table begins here"),
    (
        '#"Step","Potential Energy (kJ/mole)","Temperature (K)"\n1,2,3\n',
        "row 1: .*StateDataReporter",
    ),
    (HEADER, "no rows"),
    (HEADER + ROWS[0], "1 rows"),
    ("", "is empty"),
    (bytes(range(256)), "no header"),
    (gzip.compress(CLEAN.encode())[:-30], "damaged"),
]


@pytest.mark.parametrize(("content", "message"), FAULTS, ids=[m for _, m in FAULTS])
def test_a_fault_is_named_with_its_row(tmp_path, content, message):
    with pytest.raises(ValueError, match=f"run.csv.*{message}"):
        read(tmp_path, content)


def test_a_row_that_an_interrupt_has_cost_is_named_and_the_others_are_averaged(tmp_path):
    run = read(tmp_path, "".join([HEADER, *ROWS[:3], *ROWS[5:]]), discard=0)
    kept = FRAME["Potential Energy (kJ/mole)"].drop([3, 4])
    assert run.summary["potentialEnergy"].raw.value == pytest.approx(kept.mean())
    assert "lacks 2 of its rows, from the one after step 30" in run.verdict[0]


def test_a_label_in_another_case_starts_no_segment(tmp_path):
    text = (SAMPLES / "table-4.csv").read_text()
    assert len(read(tmp_path, text.replace("LongStep", "LONGSTEP", 1), discard=0).production) == 6


def test_a_step_that_goes_back_voids_the_rows_beyond_it(tmp_path):
    with pytest.warns(UserWarning, match="row 14: the step goes back, so 7 earlier rows"):
        table = read(tmp_path, CLEAN + "".join(ROWS[:5])).table
    assert list(table.index) == [14, 15, 16, 17, 18]


def test_discarding_passes_over_an_early_change(tmp_path):
    run = read(tmp_path, with_cell(3, 14, "310.0"), discard=160 * openmm.unit.femtoseconds)
    assert run.production.Step.iloc[0] == 50


def test_a_long_table_is_read_across_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr("openmm_refined.io._table._BLOCK", 500)
    assert read(tmp_path, CLEAN).table.index.tolist() == list(range(2, 14))


def test_the_summary_has_the_closed_forms_of_normal_numbers(tmp_path):
    """With log w = a z + b z², z normal, the mean moves by a and the variance by 2b."""
    rng, n, kT = np.random.default_rng(0), 20000, K_B * 300
    z, other = rng.normal(size=(2, n))
    steps = 10 * np.arange(1, n + 1)
    table = pd.DataFrame([FRAME.iloc[0]] * n).assign(
        **{
            "Step": steps,
            "Time (ps)": steps * 0.004,
            "Potential Energy (kJ/mole)": 4 * z + 400 * np.exp(-steps / 500),
            "Kinetic Energy (kJ/mole)": 11 * kT / 2 + 3 * other,
            "Log Weight": 5 + 0.5 * z - 0.2 * other,
            "Processed Potential Energy (kJ/mole)": 4 * z - 1,
            "Processed Log Weight": 0.25 * z + 0.1 * z**2,
            "Translational Temperature (K)": 305 + other,
            "Rotational Temperature (K)": 295 + z,
            "Conserved Energy (kJ/mole)": 0.002 * steps + np.cumsum(other) / 10,
            "Virial (kJ/mole)": z,
            "Processed Virial (kJ/mole)": 8 * z + 3,
            "Pressure (bar)": z,
            "Box Volume (nm^3)": 2.0,
        }
    )
    run = read(tmp_path, table.to_csv(index=False))
    assert 200 < len(run.table) - len(run.production) < 1000
    expected = {
        ("potentialEnergy", "raw"): 0,
        ("potentialEnergy", "corrected"): 0,
        ("potentialEnergyPerMoleculeExponential", "corrected"): 1,
        ("temperature", "corrected"): 300 - 0.6 * 2 / (11 * K_B),
        ("temperatureSplit", "raw"): 10,
        ("heatCapacityPerMolecule", "raw"): 500 * 25 / (kT * 300),
        ("heatCapacityPerMolecule", "corrected"): 500 * (16 * 1.2 / (kT * 300) + 5.5 * K_B),
        ("virialPerMolecule", "corrected"): 2.5,
        ("pressure", "corrected"): (2 * kT + 5 / 3) / 2 / 0.0602214076,
        ("freeEnergy", "corrected"): kT * (5 + 0.29 / 2),
        ("freeEnergyExponential", "corrected"): kT * (5 + 0.29 / 2),
        ("drift", "raw"): 500,
    }
    for (key, kind), value in expected.items():
        estimate = getattr(run.summary[key], kind)
        assert abs(estimate.value - value) < 3 * estimate.error < max(0.15 * abs(value), 0.15), key
    assert not run.isReliable
    assert "You can quote" not in " ".join(run.verdict)
    assert run.reweight(z).value == pytest.approx(0.5, abs=0.03)
    drifting = table.assign(**{"Potential Energy (kJ/mole)": z + steps / 1e4})
    assert "still drifting" in " ".join(read(tmp_path, drifting.to_csv()).verdict)


@pytest.mark.parametrize(
    ("build", "reason"),
    [
        (lambda: make("csvr"), "MonteCarloFlexibleBarostat"),
        (lambda: make("csvr", thermometer="plain"), "plain kinetic energy"),
        (lambda: make("kln"), "KLN"),
        (lambda: make("verlet"), "no thermostat"),
        (lambda: openmm.LangevinMiddleIntegrator(300, 1, 0.002), "LangevinMiddleIntegrator"),
    ],
)
def test_no_other_run_is_presented_as_corrected(tmp_path, build, reason):
    setup = zoo()
    if reason.endswith("Barostat"):
        setup.system.addForce(openmm.CustomExternalForce("periodicdistance(x, y, z, 0, 0, 0)"))
        setup.system.addForce(openmm.MonteCarloFlexibleBarostat(1, 300))
    simulation = setup.simulation(build())
    simulation.reporters.append(RefinedEnergyReporter(tmp_path / "run.csv", 10))
    simulation.step(100)
    run = readRun(tmp_path / "run.csv")
    assert not run.isCorrected
    assert all(average.corrected is None for average in run.summary.values())
    assert reason in " ".join(run.verdict)
    with pytest.raises(ValueError, match=reason):
        run.reweight(np.zeros(10))
