"""Storage for bytes that are needed only later, which spills to a temporary file when large."""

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
        """Store `content`, and return a handle. Calling `bytes()` on the handle reads it back."""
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
            # Forked processes share the file position, so read without moving it.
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
        """Pickle as the bytes themselves, so that another process needs no access to the file."""
        return bytes, (bytes(self),)
