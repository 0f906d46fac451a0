"""Keeps compiled kernels on disk between runs. Any trouble with a file is only a miss.

numba's own cache fails the call when a file is damaged or cannot be written, and its paths are too
long for Windows.
"""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize

PACKAGE = Path(__file__).parent
_CHECK_BYTES = 32


class KernelCache(caching.NullCache):
    """A file for each signature of one kernel, named after everything that its code depends on."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        # It comes from the user's own cache, and its checksum shows that it is whole.
        with suppress(Exception):
            content = self._path(signature, context.codegen()).read_bytes()
            check, payload = content[:_CHECK_BYTES], content[_CHECK_BYTES:]
            if hashlib.sha256(payload).digest() == check:
                return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # addresses that hold only in this process
            return
        payload = serialize.dumps(result._reduce())
        with suppress(OSError):
            path = self._path(signature, result.codegen)
            partial = path.with_suffix(f".{os.urandom(2).hex()}")
            try:
                partial.write_bytes(hashlib.sha256(payload).digest() + payload)
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)

    def _path(self, signature: Any, codegen: Any) -> Path:
        if (folder := cache_folder()) is None:
            raise OSError("there is nowhere to write")
        source = Path(self._function.__code__.co_filename).read_bytes()
        versions = numba.__version__, sys.version, codegen.magic_tuple()
        key = repr((self._function.__qualname__, tuple(map(str, signature)), versions))
        return folder / f"{digest(key.encode() + source)}.nbc"


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]


@cache
def cache_folder() -> Path | None:
    """The first writable place, named after the source of the kernels that others call."""
    shared = [PACKAGE / "compiled.py", PACKAGE / "lanes.py"]
    shared += sorted(PACKAGE.glob("models/*/kernels/*.py"))
    name = "k" + digest(b"".join(path.read_bytes() for path in shared))[:8]
    for parent in _cache_parents():
        with suppress(OSError):
            (parent / name).mkdir(parents=True, exist_ok=True)
            # As long a name as any other here. tempfile can hang in a Windows system folder.
            (parent / name / "writable-probe.00").write_bytes(b"")
            return parent / name
    return None


def _cache_parents() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    yield PACKAGE / "__pycache__"
    for variable, below in (("LOCALAPPDATA", ""), ("XDG_CACHE_HOME", ""), ("HOME", ".cache")):
        if os.environ.get(variable):
            yield Path(os.environ[variable], below, "autofc")
