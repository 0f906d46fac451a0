"""Describe what programs can rely on: names, arguments, members, flags, keys and columns."""

import dataclasses
import inspect
import typing

import pandas as pd
import typer
from pydantic import BaseModel

import autofc
from autofc.cli import app


def arguments(function):
    """Name, kind and default of each argument, in order."""
    return [
        [
            name,
            parameter.kind.name,
            "required" if parameter.default is parameter.empty else repr(parameter.default),
        ]
        for name, parameter in inspect.signature(function).parameters.items()
    ]


def members(owner):
    """The public attributes of a class or an object, with the arguments of its methods."""
    kind = owner if isinstance(owner, type) else type(owner)
    names = set(dir(owner))
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    for base in kind.__mro__:
        if not base.__module__.startswith("autofc"):
            names -= set(dir(base))
    return {
        name: arguments(member) if inspect.isfunction(member := getattr(kind, name, None)) else None
        for name in sorted(names)
        if not name.startswith("_") and not name.endswith("_request")  # scikit-learn's
    }


def commands():
    """For each command, its positional arguments in order, and its flags."""
    group = typer.main.get_command(app)
    return {
        name: [spelling for parameter in command.params for spelling in parameter.opts]
        for name, command in {"": group, **group.commands}.items()
    }


def config_keys(annotation, prefix=""):
    """Dotted paths, such as `defaults.arima.p`."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        paths = set()
        for name, field in annotation.model_fields.items():
            path = prefix + (field.alias or name)
            paths |= {path, *config_keys(field.annotation, path + ".")}
        return paths
    return {
        path for argument in typing.get_args(annotation) for path in config_keys(argument, prefix)
    }


def results(project, mortality_config):
    """One of each kind of result, from a project that uses every feature."""
    run = autofc.run(project / "plan.yaml", jobs=1, previous=project / "2019Q4", update=True)
    data = run["Premiums"].history.values
    dated = pd.Series(data, pd.period_range("2010Q1", periods=len(data), freq="Q"), name="x")
    return run, autofc.backtest(dated, origins=1, jobs=1), autofc.mortality(mortality_config)


def nested_objects(run, backtest):
    """What the members of results hand back."""
    series = run["Premiums"]
    return {
        "SeriesResult.history": series.history,
        "SeriesResult.calendar": series.calendar,
        "SeriesResult.notes": run["Claims"].notes[0],
        "SeriesResult.forecast": series.forecast,
        "SeriesResult.ranked": series.ranked[0],
        "SeriesResult.blend": series.blend,
        "SeriesResult.blend.heaviest": series.blend.heaviest[0],
        "SeriesResult.overrides": run["Claims"].overrides[0],
        "Result.timeline": run.timeline,
        "Result.comparison": run.comparison,
        "Result.groups": run.groups[0],
        "Result.readings": run.readings[0],
        "Backtest.scores": backtest.scores[0],
        "Backtest.plan": backtest.plan,
    }


def csv_columns(found, folder):
    paths = [path for result in found for path in autofc.write(result, folder)]
    return {
        path.name: path.read_text(encoding="utf-8").partition("\n")[0].split(",")
        for path in paths
        if path.suffix == ".csv"
    }
