"""Bytes that are not needed until later, kept in a temporary file once there are many."""

import os
import tempfile
import threading
import weakref
from dataclasses import dataclass
from typing import Any, SupportsBytes

from autofc import limits
from autofc.errors import OutputError

IN_MEMORY = 32 * limits.MB


class SpooledStore:
    """Holds bytes in memory, and in a temporary file above 32 MB."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def put(self, content: SupportsBytes) -> SupportsBytes:
        """`bytes()` of the answer gives the content back."""
        whole = bytes(content)
        try:
            with self._lock:
                start = self._file.seek(0, os.SEEK_END)
                self._file.write(whole)
                self._file.flush()
        except OSError as error:
            raise OutputError(
                f"A batch this large needs room in the temporary folder: {error.strerror}. Free "
                "some space, or name another folder in the environment variable TMPDIR."
            ) from None
        return _Spooled(self, start, len(whole))

    def read(self, start: int, size: int) -> bytes:
        if self._file.name is not None and hasattr(os, "pread"):
            # Forked copies of this process share the file's position, so it must not be used.
            return os.pread(self._file.fileno(), size, start)
        with self._lock:
            self._file.seek(start)
            return self._file.read(size)


@dataclass(frozen=True, slots=True)
class _Spooled:
    store: SpooledStore
    start: int
    size: int

    def __bytes__(self) -> bytes:
        return self.store.read(self.start, self.size)

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process gets the content itself, so it needs no shared disk."""
        return bytes, (bytes(self),)
