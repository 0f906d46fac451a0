"""Every public name has a numpydoc docstring that lists its arguments and has working examples."""

import doctest
import inspect
import re
from functools import cached_property

import matplotlib
import pytest
from matplotlib import pyplot

import autofc

matplotlib.use("Agg")

NAMES = [name for name in autofc.__all__ if name != "__version__"]
NOT_CONSTRUCTED_BY_USERS = {
    "AutofcError",
    "Backtest",
    "FittedArima",
    "Mortality",
    "Result",
    "SeriesResult",
}


def public_members(name):
    """The methods and properties that autofc defines on a public class, by qualified name."""
    public, members = getattr(autofc, name), {}
    for owner in reversed(getattr(public, "__mro__", ())):
        for key, member in vars(owner).items():
            function = function_of(member)
            # scikit-learn adds methods of its own to its subclasses.
            if function and function.__module__.startswith("autofc") and not key.startswith("_"):
                is_property = isinstance(member, property | cached_property)
                members[f"{name}.{key}"] = member if is_property else function
    return members


def function_of(member):
    """The function behind a method or property; None for any other class attribute."""
    if isinstance(member, property):
        return member.fget
    if isinstance(member, cached_property):
        return member.func
    function = inspect.unwrap(member)
    return function if inspect.isfunction(function) else None


def docstrings(name):
    """The docstrings of a public name and of its members. An inherited one does not count."""
    documented = {name: getattr(autofc, name), **public_members(name)}
    return {label: inspect.cleandoc(item.__doc__ or "") for label, item in documented.items()}


def documented_parameters(docstring):
    """The names under Parameters, where `a, b : int` is two and `**settings` is `settings`."""
    sections = re.split(r"^(\w[\w ]*)\n-{3,}$", docstring, flags=re.MULTILINE)
    body = dict(zip(sections[1::2], sections[2::2], strict=True)).get("Parameters", "")
    entries = re.findall(r"^[^\s:][^:\n]*", body, re.MULTILINE)
    return [name.strip(" *\\") for entry in entries for name in entry.split(",")]


@pytest.mark.parametrize("name", NAMES)
def test_the_examples_run(name, folder):
    report, runner = [], doctest.DocTestRunner(verbose=False)
    try:
        for label, docstring in docstrings(name).items():
            examples = doctest.DocTestParser().get_doctest(docstring, {}, label, None, None)
            runner.run(examples, out=report.append)
    finally:
        pyplot.close("all")
    assert not runner.failures, "".join(report)


@pytest.mark.parametrize("name", NAMES)
def test_there_is_an_example(name):
    section = docstrings(name)[name].partition("\nExamples\n--------\n")[2]
    examples = doctest.DocTestParser().get_examples(section)
    assert any(not example.options.get(doctest.SKIP) for example in examples)


@pytest.mark.parametrize("name", NAMES)
def test_every_method_and_property_has_a_docstring(name):
    assert [label for label, docstring in docstrings(name).items() if not docstring] == []


@pytest.mark.parametrize("name", NAMES)
def test_the_parameters_sections_name_exactly_the_arguments(name):
    callables = {label: item for label, item in public_members(name).items() if callable(item)}
    if name not in NOT_CONSTRUCTED_BY_USERS:
        callables[name] = getattr(autofc, name)
    texts = docstrings(name)
    documented = {label: sorted(documented_parameters(texts[label])) for label in callables}
    assert documented == {
        label: sorted(inspect.signature(item).parameters.keys() - {"self", "cls"})
        for label, item in callables.items()
    }
