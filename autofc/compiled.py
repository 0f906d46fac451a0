"""Decorators and settings with which numba compiles the numerical functions ("kernels")."""

import platform
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from copy import copy
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import codegen, compiler, event
from numba.core.types.misc import unliteral

from autofc.kernel_cache import PACKAGE, KernelCache, cache_folder, digest

Function = TypeVar("Function", bound=Callable[..., Any])

# `fastmath` stays off: it assumes there are no NaNs, but kernels signal an invalid model with NaN.
# Reference counting (`_nrt`) is off because kernels only fill in arrays that callers allocate.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


class _LinkOnlyLibrary(codegen.JITCodeLibrary):
    """Holds a kernel's LLVM code for its callers to link in, without making machine code of it.

    Each calling kernel optimises its own copy of the code and turns it into machine code. Doing the
    same here would be wasted work, and would take a quarter of the first run's compilation time.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class _LinkOnlyCompiler(compiler.Compiler):
    """numba's usual compiler, writing into a `_LinkOnlyLibrary`."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        generator = copy(self.state.targetctx.codegen())
        # Disable `set_env`, which writes into machine code that this library never generates.
        generator.set_env = lambda *_: None
        self.state.library = _LinkOnlyLibrary(generator, "kernel")


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    options = {"no_cpython_wrapper": True, "pipeline_class": _LinkOnlyCompiler, **_OPTIONS}
    compiled = numba.njit(**options)(function)
    if hasattr(compiled, "get_call_template"):  # false when NUMBA_DISABLE_JIT is set
        # Treat a literal argument, such as 3, as its plain type. Without this, numba compiles the
        # function again for each different constant that a caller passes.
        template = compiled.get_call_template
        compiled.get_call_template = lambda kinds, named: template([*map(unliteral, kinds)], named)
    return cast(Function, compiled)


def entry_kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk."""
    compiled = numba.njit(**_OPTIONS)(function)
    if hasattr(compiled, "_cache"):  # false when NUMBA_DISABLE_JIT is set
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def once(compile_all: Callable[[], None]) -> None:
    """Call `compile_all`, unless it has already filled the cache for this machine and code.

    A marker file records that every kernel is cached. Looking for it is much faster than asking
    numba, which takes half a second.
    """
    if not is_cached():
        compile_all()
        if marker := _marker_file():
            with suppress(OSError):
                marker.touch()


def is_cached() -> bool:
    """Whether the kernel cache is already complete for this machine and this code."""
    return bool((marker := _marker_file()) and marker.exists())


def _marker_file() -> Path | None:
    folder = cache_folder()
    return folder and folder / f"{_installation_digest()}.ok"


@cache
def _installation_digest() -> str:
    """A hash that identifies this code on this machine, and is the same in every process."""
    changed = sorted(path.stat().st_mtime_ns for path in PACKAGE.rglob("*.py") if path.is_file())
    stamp = repr((numba.__version__, sys.version, platform.node(), str(PACKAGE), changed))
    return digest(stamp.encode())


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
    """Lowers LLVM's optimisation level while an autofc kernel compiles.

    The kernels are already vectorised and their loops are short, so LLVM's heaviest passes would
    cost a fifth of the first run and gain nothing.
    """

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
