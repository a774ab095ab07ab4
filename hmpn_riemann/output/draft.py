"""A file for HDF5 to write to, which keeps the disk's errors away from it.

After a failed write, HDF5 cannot close its file, and crashes the process when it tries again.
Through this object it also takes no lock, which some network file systems lack.
"""

import os
from pathlib import Path


class Draft:
    """A hidden file beside `path`, that takes its name once it is whole and on the disk."""

    def __init__(self, path: Path) -> None:
        self._path, self._hidden = path, path.with_name(f".{path.name}.part")
        self._file = open(self._hidden, "w+b", buffering=0)  # noqa: SIM115
        self._error: OSError | None = None
        self.seek, self.tell = self._file.seek, self._file.tell
        self.read, self.readinto = self._file.read, self._file.readinto

    def write(self, data: bytes) -> int:
        """After the first error, this only pretends."""
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while len(rest) and self._error is None:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            self._error = error
        return size

    def truncate(self, size: int) -> None:
        """HDF5 sets the final length with this."""
        try:
            self._file.truncate(size)
        except OSError as error:
            self._error = self._error or error

    def flush(self) -> None:
        """Nothing is buffered."""

    def finish(self) -> None:
        """Put the file in its place, or raise the first error."""
        try:
            if self._error is not None:
                raise self._error
            os.fsync(self._file.fileno())
            self._file.close()
        except OSError as error:
            raise OSError(error.errno, f"cannot write {self._path}: {error.strerror}") from None
        self._hidden.replace(self._path)

    def discard(self) -> None:
        """Remove it, unless it is finished."""
        self._file.close()
        self._hidden.unlink(missing_ok=True)
