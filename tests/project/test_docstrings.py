"""The examples in the docstrings. Those that need OpenFE run in test_openfe.py."""

import contextlib
import doctest
import importlib
import pkgutil

import openmm_refined

# Its host exists only in conda, and the libraries are no modules.
NOT_IMPORTED = ("openmm_refined.openfe", "openmm_refined.lib")


def modules(package=openmm_refined):
    for found in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
        if not found.name.startswith(NOT_IMPORTED):
            yield (module := importlib.import_module(found.name))
            yield from modules(module) if found.ispkg else ()


def test_every_example_holds_after_the_packages_own(tmp_path):
    """An example sees only the names that a reader has."""
    finder, runner = doctest.DocTestFinder(), doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    (first,) = doctest.DocTestFinder(recurse=False).find(openmm_refined, globs={})
    with contextlib.chdir(tmp_path):
        runner.run(first, clear_globs=False)
        for source in (*modules(), openmm_refined.BlowUpError):  # it takes the package's name
            for test in finder.find(source, globs=first.globs):
                runner.run(test)
    assert runner.failures == 0
    assert runner.tries > 100
