"""Switch each rule and constant of reading and discovery off, and see which plans change.

    python -m benchmarks.pruning FILE_OR_FOLDER... [--only PATTERN] [--enough N] [--unplanned]

A number is halved and doubled. A pattern never matches. A finder is dropped. A function gives the
neutral value of its return type: False, None, nothing to iterate, or its first argument.

A switch is tried only on the files in which its rule took effect, and from that stage on. Methods
are beyond its reach, and so is whatever a table took from a rule on import. Only the books and
the readings are compared, and not the lines' tasks: read a rule that changes nothing before you
delete it.
"""

import argparse
import importlib
import inspect
import io
import pickle
import pkgutil
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial, wraps
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple
from unittest.mock import patch

from autofc.books import resolver
from autofc.books.discovery.vocabulary import Words
from autofc.config.loading import load_source
from autofc.errors import AutofcError
from autofc.reading.formats import SUFFIXES
from autofc.runs import sources
from autofc.runs.plan import make_plan

PACKAGES = ("autofc.reading", "autofc.books.discovery")
NEVER = re.compile("(?!)")
PLAN = 2  # The stages are the opened files, the dataset, and the plan.
Rule = Callable[..., Any]


class Switch(NamedTuple):
    """A name in a module, and the value that turns its rule off."""

    module: ModuleType
    name: str
    how: str
    off: Any

    @property
    def title(self) -> str:
        return f"{self.module.__name__.removeprefix('autofc.')}.{self.name} {self.how}"

    @property
    def is_a_number(self) -> bool:
        return self.how in ("halved", "doubled")


def switches() -> Iterator[Switch]:
    for package in map(importlib.import_module, PACKAGES):
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            module = importlib.import_module(found.name)
            source = inspect.getsource(module)
            for name, value in vars(module).items():
                if re.search(rf"^(def {name}\(|(\w+, )*{name}(, \w+)* = )", source, re.MULTILINE):
                    yield from (Switch(module, name, *each) for each in _off_values(value))
    for finder in resolver.FINDERS:
        module = sys.modules[finder.find.__module__]
        yield Switch(module, finder.find.__name__, "dropped", wraps(finder.find)(lambda _: ()))


def _off_values(value: Any) -> Iterator[tuple[str, Any]]:
    if type(value) in (int, float) and value:
        yield from (("halved", type(value)(value / 2)), ("doubled", value * 2))
    elif isinstance(value, re.Pattern):
        yield "unmatched", NEVER if isinstance(value.pattern, str) else re.compile(b"(?!)")
    elif isinstance(value, Words):
        yield "unmatched", NEVER
    elif inspect.isfunction(value) and all(value is not each.find for each in resolver.FINDERS):
        *arguments, returned = map(str, value.__annotations__.values() or [None])
        if returned == str(bool):
            yield "false", lambda *_, **__: False
        elif inspect.isgeneratorfunction(value):
            yield "empty", lambda *_, **__: iter(())
        elif returned.endswith("| None") or returned.startswith("typing.Optional"):
            yield "none", lambda *_, **__: None
        elif arguments[:1] == [returned]:
            yield "skipped", lambda first, *_, **__: first


def _modules() -> list[ModuleType]:
    return [module for name, module in sys.modules.items() if name.startswith("autofc.")]


@contextmanager
def replaced(switch: Switch, new: Any) -> Iterator[None]:
    """Put `new` wherever the switch's value has been imported."""
    old = getattr(switch.module, switch.name)
    with ExitStack() as stack:
        if isinstance(old, Words):  # Tables hold these too, so they are changed in place.
            stack.enter_context(patch.object(old, "_pattern", new))
            new = old
        for module in _modules():
            if vars(module).get(switch.name) is old:
                stack.enter_context(patch.object(module, switch.name, new))
        if switch.how == "dropped":
            (listed,) = resolver.resolve_books.__defaults__ or ()
            finders = tuple(f._replace(find=new) if f.find is old else f for f in listed)
            stack.enter_context(patch.object(resolver.resolve_books, "__defaults__", (finders,)))
        yield


class Book:
    """One input, with what each stage makes of it and the rules that each stage puts to use."""

    def __init__(self, path: Path, chosen: list[Switch], is_planned: bool = True) -> None:
        config, folder = load_source(path)
        self.stages: list[Rule] = [
            lambda _: sources.opened_inputs(config, folder)[1],
            partial(sources.dataset_of, config, folder=folder),
            partial(make_plan, config, folder=folder),
        ]
        self.results: list[Any] = [None]
        self.prints: list[bytes] = []
        self.uses: list[set[str]] = []
        for at in range(len(self.stages) if is_planned else PLAN):
            with _uses(chosen) as uses:
                result, fingerprint = self._run(at, self.results[-1])
            self.results.append(result)
            self.prints.append(fingerprint)
            self.uses.append(uses)
            if result is None:
                break

    def _run(self, at: int, given: Any) -> tuple[Any, bytes]:
        for value in (value for module in _modules() for value in vars(module).values()):
            if hasattr(type(value), "cache_clear"):
                value.cache_clear()
        try:
            result = self.stages[at](given)
        except Exception as error:  # A refusal or a crash is an outcome like any other.
            return None, repr(error).encode()
        return result, _by_value((result.books, result.readings) if at == PLAN else result)

    def changes_with(self, switch: Switch) -> bool:
        """Whether the plan differs. A stage is run again only if it or its input may differ."""
        result, differs = None, False
        for at, uses in enumerate(self.uses):
            if differs or switch.title in uses:
                with replaced(switch, switch.off):
                    result, fingerprint = self._run(at, result if differs else self.results[at])
                differs = fingerprint != self.prints[at]
                if result is None:
                    break
        return differs


class WatchedPattern:
    """Stands in for a pattern, and calls `note` when the pattern is used on text that it fits."""

    def __init__(self, pattern: re.Pattern[Any], note: Callable[[], None]) -> None:
        self._watched, self._note = pattern, note

    def __getattr__(self, name: str) -> Any:
        method = getattr(self._watched, name)

        def watched(*arguments: Any, **options: Any) -> Any:
            result = method(*arguments, **options)
            if result and self._watched.search(arguments[name.startswith("sub")]):
                self._note()
            return result

        return watched if callable(method) else method


def _watched(switch: Switch, note: Callable[[], None]) -> Any:
    """The switch's rule, calling `note` whenever it does more than it would if switched off."""
    rule = getattr(switch.module, switch.name)
    if switch.how == "unmatched":
        return WatchedPattern(rule._pattern if isinstance(rule, Words) else rule, note)

    @wraps(rule)
    def generator(*arguments: Any, **options: Any) -> Iterator[Any]:
        for each in rule(*arguments, **options):
            note()
            yield each

    @wraps(rule)
    def function(*arguments: Any, **options: Any) -> Any:
        result = rule(*arguments, **options)
        if result is not switch.off(*arguments, **options):
            note()
        return result

    return generator if switch.how in ("empty", "dropped") else function


@contextmanager
def _uses(chosen: list[Switch]) -> Iterator[set[str]]:
    """Collect the title of each rule that has an effect, and of each number that code mentions."""
    uses, codes = set[str](), set[CodeType]()
    numbers = [switch for switch in chosen if switch.is_a_number]
    with ExitStack() as stack:
        for switch in (switch for switch in chosen if not switch.is_a_number):
            stack.enter_context(replaced(switch, _watched(switch, partial(uses.add, switch.title))))
        if numbers:
            stack.callback(sys.settrace, sys.gettrace())
            sys.settrace(lambda frame, *_: codes.add(frame.f_code))
        yield uses
    names = {name for code in codes for name in code.co_names}
    uses.update(switch.title for switch in numbers if switch.name in names)


def _by_value(value: Any, kind: Any = pickle.Pickler) -> bytes:
    pickler = kind(buffer := io.BytesIO())
    pickler.fast = True  # Equal values then give equal bytes, whichever of them are one object.
    try:
        pickler.dump(value)
    except KeyError:  # The C pickler's fast mode fails on deep nesting, as of a long formula.
        return _by_value(value, pickle._Pickler)
    return buffer.getvalue()


def _files(paths: list[Path]) -> list[Path]:
    """The smallest come first, so that `--enough` is reached cheaply."""
    found = (file for path in paths for file in (path.rglob("*") if path.is_dir() else [path]))
    inputs = (file for file in found if file.suffix in (*SUFFIXES, ".yaml"))
    return sorted(inputs, key=lambda file: file.stat().st_size)


def changes(file: Path, chosen: list[Switch], is_planned: bool) -> list[Switch]:
    try:
        return list(filter(Book(file, chosen, is_planned).changes_with, chosen))
    except AutofcError:  # It is not a config.
        return []


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", type=Path, nargs="+")
    parser.add_argument("--only", default="", help="a regular expression for the switches' titles")
    parser.add_argument("--enough", type=int, help="stop trying a switch after so many changes")
    parser.add_argument("--unplanned", action="store_true", help="only compare what is read")
    options = parser.parse_args()
    chosen = [switch for switch in switches() if re.search(options.only, switch.title)]
    files, changed = _files(options.paths), {switch.title: list[str]() for switch in chosen}
    with suppress(KeyboardInterrupt):  # Ctrl-C reports on the files so far.
        for at, file in enumerate(files, 1):
            chosen = [switch for switch in chosen if len(changed[switch.title]) != options.enough]
            print(f"{at} of {len(files)}, {len(chosen)} switches: {file}", file=sys.stderr)
            for switch in changes(file, chosen, not options.unplanned):
                changed[switch.title].append(f"{file.parent.name}/{file.name}")
    for title, names in sorted(changed.items(), key=lambda pair: len(pair[1])):
        print(f"{len(names):4} {title}  {' '.join(names)}")


if __name__ == "__main__":
    main()
