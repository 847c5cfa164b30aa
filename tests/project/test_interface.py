"""A program that was written against a release still runs: see `interface.py`."""

import json
import pickle

import pytest

from openmm_refined import Estimate, Run, readRun
from openmm_refined.workflows._methods import LONG_STEP, METHODS, defaults_of
from support import interface
from support.places import SAMPLES

RECORDS = sorted(SAMPLES.glob("interface-*.json"))
# The parser leaves these open, since they go by the method.
BY_METHOD = {"run --step": 0, "run --inner-steps": 1, "scan --inner-steps": 1}


def keeps_calls(old, new):
    """Each parameter keeps its name, kind, place and default. A new one has a default."""
    old, new = ([text.split(" ", 2) for text in each] for each in (old, new))
    now = {each[0]: each for each in new}
    placed = [each[0] for each in old if each[1].startswith("P")]
    added = [each for name, each in now.items() if name not in {p[0] for p in old}]
    return (
        all(now.get(each[0], [])[: len(each)] == each for each in old)
        and list(now)[: len(placed)] == placed
        and all(each[2:] or each[1].startswith("VAR") for each in added)
    )


def keeps_flag(name, old, new):
    defaults = {new[2]}
    if name in BY_METHOD and old[2] != new[2]:
        defaults = {str(defaults_of(m)[BY_METHOD[name]]) for m in METHODS if m != LONG_STEP}
    is_alike = old[0] == new[0] and old[1] >= new[1] and defaults == {old[2]}
    return is_alike and (not new[3] or (old[3] and set(old[3]) <= set(new[3])))


def broken(record, signatures, flags):
    def is_kept(name, old):
        if " " in name:
            return name in flags and keeps_flag(name, old, flags[name])
        new = signatures.get(name)
        return name in signatures and (new is old or (new and old and keeps_calls(old, new)))

    return [name for name, old in record.items() if not is_kept(name, old)]


@pytest.mark.parametrize("path", RECORDS, ids=lambda path: path.stem)
def test_every_released_signature_flag_and_default_holds(path):
    record = json.loads(path.read_text())
    if path.stem == "interface-2":  # it took a private class there, which no program could make
        del record["Run.__init__"]
    assert len(record) > 150
    assert broken(record, interface.signatures(), interface.flags()) == []


def test_each_command_offers_the_platforms_of_the_machine():
    flags = interface.flags(platforms := ["Reference", "HIP"])
    for command in ("demo", "run", "scan", "paper"):
        assert flags[f"{command} --platform"][3] == platforms


def test_the_second_release_would_not_have_passed():
    first, second = (json.loads(path.read_text()) for path in RECORDS[:2])
    assert broken(first, second, second) == ["Run.__init__"]


@pytest.mark.parametrize(
    "new",
    [["b P 1", "a P"], ["a P", "b P 2"], ["a P", "b P"], ["a P"], ["a P", "b P 1", "c P"]],
    ids=["reordered", "another default", "no default", "removed", "newly required"],
)
def test_each_way_to_break_a_call_is_seen(new):
    assert keeps_calls(["a P", "b P 1"], ["a P 0", "b P 1", "c P 2"])
    assert not keeps_calls(["a P", "b P 1"], new)


def test_a_pickled_estimate_of_an_earlier_release_finds_its_class():
    assert pickle.loads(b"copenmm_refined.analysis._reweighting\nEstimate\n.") is Estimate


@pytest.mark.parametrize("release", [1, 2, 3])
def test_a_pickled_run_of_each_release_gives_the_rows_and_the_averages_that_it_gave(release):
    """Each entry has a Run whose verdict had been read, its steps, and its values with errors."""
    for run, steps, numbers in pickle.loads((SAMPLES / f"runs-{release}.pickle").read_bytes()):
        assert run.production.Step.tolist() == steps
        assert run.verdict[-1].startswith("Not reliable")
        for key, pair in numbers.items():
            for old, kind in zip(pair, ("raw", "corrected"), strict=True):
                new = getattr(run.summary[key], kind)
                assert not old or new.value == pytest.approx(old[0], rel=1e-9), key
                if old and release > 1:  # the first had another estimator of errors
                    assert new.error == pytest.approx(old[1], rel=1e-6), key


def test_a_pickled_run_keeps_its_choice_of_rows_and_what_a_user_has_attached():
    run = Run(readRun(SAMPLES / "table-2.csv").table, start=1, is_settled=False).states[0]
    run.label, verdict = "first", run.verdict
    again = pickle.loads(pickle.dumps(run))
    assert again.production.Step.tolist() == [20, 30, 40, 50]
    assert (again.label, again.verdict) == ("first", verdict)
    assert "still drifting" in " ".join(verdict)
