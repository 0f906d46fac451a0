"""How kernels are compiled, and where the machine code is kept between runs."""

import hashlib
import os
import platform
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: the kernels signal an impossible model with NaN. No reference counting:
# callers allocate, kernels only fill in.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_PACKAGE = Path(__file__).parent
_sources: set[Path] = set()  # of the entry kernels


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inline_kernel(function: Function) -> Function:
    """Compile a function as part of its one caller.

    numba optimises a kernel again with each kernel above it, so every level of calls over
    the filters would add seconds to the first run.
    """
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def entry_kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk."""
    folder = _cache_folder()
    _sources.add(Path(function.__code__.co_filename))
    compiled = numba.njit(**_OPTIONS)(function)
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        if folder is not None and hasattr(compiled, "_cache"):  # not with NUMBA_DISABLE_JIT
            compiled._cache = _KernelCache(function)
    finally:
        numba.config.CACHE_DIR = previous
    return cast(Function, compiled)


class _KernelCache(FunctionCache):
    """numba's cache, less the third of a second that it spends readying a compiler to read it."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def once(compile_all: Callable[[], None]) -> None:
    """Call `compile_all`, unless it has already filled the cache for this machine and code.

    Merely asking numba would take half a second, which a process that only hands out work can save.
    """
    changed = sorted(path.stat().st_mtime_ns for path in _sources)
    stamp = repr((numba.__version__, sys.version, platform.node(), str(_PACKAGE), changed))
    folder = _cache_folder()
    mark = folder and folder / f"ready-{hashlib.sha256(stamp.encode()).hexdigest()[:12]}"
    if not (mark and mark.exists()):
        compile_all()
        if mark:
            with suppress(OSError):
                mark.touch()


@contextmanager
def announcing_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once if a kernel has to be compiled inside the block."""

    class Listener(event.Listener):
        announced = False

        def on_start(self, _: Any) -> None:
            if not self.announced:
                self.announced = True
                announce()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


class _LighterOptimisation(event.Listener):
    """While one of our kernels compiles. They are vectorised by hand and their loops are short,
    so LLVM's heaviest passes would cost a fifth of the first run and gain nothing."""

    def __init__(self) -> None:
        self._saved: list[tuple[Any, Any]] = []

    def on_start(self, compiling: Any) -> None:
        config = numba.config
        self._saved.append((config.OPT, config.LOOP_VECTORIZE))
        if (compiling.data["dispatcher"].py_func.__module__ or "").startswith("autofc."):
            config.OPT, config.LOOP_VECTORIZE = type(config.OPT)(min(config.OPT, 2)), 0

    def on_end(self, _: Any) -> None:
        numba.config.OPT, numba.config.LOOP_VECTORIZE = self._saved.pop()


event.register("numba:compile", _LighterOptimisation())


@cache
def _cache_folder() -> Path | None:
    """The first writable place, named after the source of all the ARIMA kernels.

    numba watches only the file of the function it caches, so on its own it would run stale
    code after a change to a kernel that this function calls.
    """
    sources = [Path(__file__), *sorted(_PACKAGE.glob("models/arima/kernels/*.py"))]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
    for parent in _cache_parents():
        folder = parent / f"kernels-{digest}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            (folder / "writable").write_bytes(b"")  # tempfile can hang in a Windows system folder
        except OSError:
            continue
        return folder
    return None


def _cache_parents() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    yield _PACKAGE / "__pycache__"
    for variable, below in (("LOCALAPPDATA", ""), ("XDG_CACHE_HOME", ""), ("HOME", ".cache")):
        if os.environ.get(variable):
            yield Path(os.environ[variable], below, "autofc")
