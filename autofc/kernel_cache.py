"""Keeps compiled kernels on disk between runs. A bad cache file only causes a recompilation.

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
_CHECKSUM_BYTES = 32


class KernelCache(caching.NullCache):
    """A disk cache for one compiled function, with a file for each type signature.

    Each file's name is a hash that covers the function's source and the numba and Python versions.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Unpickling is safe: the file is in the user's cache, and the checksum detects damage.
        with suppress(Exception):
            content = self._path(signature, context.codegen()).read_bytes()
            check, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if hashlib.sha256(payload).digest() == check:
                return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        # Code with dynamic globals holds addresses that are valid only in this process.
        if result.library.has_dynamic_globals:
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
    """The first writable cache folder, or None. Its name is a hash of the shared kernel sources."""
    shared = [PACKAGE / "compiled.py", PACKAGE / "lanes.py"]
    shared += sorted(PACKAGE.glob("models/*/kernels/*.py"))
    name = "k" + digest(b"".join(path.read_bytes() for path in shared))[:8]
    for parent in _cache_parents():
        with suppress(OSError):
            (parent / name).mkdir(parents=True, exist_ok=True)
            # Check that the folder is writable, using a name as long as any cache file's in case
            # the path is too long. tempfile is avoided because it can hang in a Windows system
            # folder.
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
