"""Reads the folder of `openmm-refined scan`, for the benchmarks that start from one."""

from pathlib import Path

from openmm_refined.analysis._units import KILOCALORIES
from openmm_refined.workflows._methods import RunSpec
from openmm_refined.workflows._run import RunFiles
from openmm_refined.workflows._scan import Point, read_points

TEMPERATURE = "translationalTemperature"


def points_in(folder: Path) -> list[Point]:
    """Of every run that is there, in kcal/mol."""
    records = [RunFiles(table).read_record() for table in sorted(folder.glob("*.csv"))]
    return read_points(
        folder, [RunSpec(**record["spec"]) for record in records if record], KILOCALORIES
    )
