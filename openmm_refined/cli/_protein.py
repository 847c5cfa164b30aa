"""openmm-refined demo --protein"""

from argparse import Namespace

from ..workflows._platforms import fastest_platform
from ..workflows._race import LENGTH, PEER_HYDROGEN_MASS, TEMPERATURE, demonstrate
from ._output import explain_marks, plus_minus, progress_bar, say, show_table


def main(args: Namespace) -> int:
    """Runs villin under both integrators, and compares their speeds and temperatures."""
    length, table = args.length or LENGTH, args.out / "villin.csv"
    args.out.mkdir(parents=True, exist_ok=True)
    say(f"Villin in water at {TEMPERATURE:g} K, with amber14 and PME: {length:g} ps each.")
    platform = args.platform or fastest_platform()
    say(f"The platform is {platform}." + ("" if args.platform else " --platform chooses another."))
    with progress_bar("villin", 100) as show:
        ours, peer = demonstrate(platform, length, table, show)
    rows = [
        [each.label, f"{1000 * each.step:g}", f"{each.speed:.1f}"]
        + [plus_minus(found.value, found.error, found.reliable) for found in each.temperatures]
        for each in (ours, peer)
    ]
    show_table(("", "step (fs)", "ns/day", "protein (K)", "water (K)"), rows)
    say(f"On the {platform} platform, our nanosecond takes {peer.speed / ours.speed:.2f} as long.")
    say(
        f"Theirs has hydrogens of {PEER_HYDROGEN_MASS:g} amu. Ours has a reporter, and the System "
        "as it was made. Molecules move more slowly in its nanosecond, so sampling speeds up less "
        "than ns/day does."
    )
    say("Each temperature is by that integrator's own thermometer.")
    explain_marks(rows, "They need a --length of about 100.")
    say(f"Our table is {table}")
    return 0
