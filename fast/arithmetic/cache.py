"""Compiled kernels on disk. Whatever happens to the files, it costs a recompilation and no more.

Numba chooses the folder, and turns machine code into bytes and back. Its own files will not do, for two
reasons. They have no checksum, so damaged machine code would be run. And they are numbered through an index
that is written without a lock, so two processes that save different signatures at once may leave the
index pointing to the wrong code. Here each signature has one file, which is complete in itself.
"""

import hashlib
import pickle
import sys
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from ...problem.files import replacing

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache of one kernel, with our files. It raises RuntimeError if no folder is writable."""

    def __init__(self, function: FunctionType) -> None:
        super().__init__(function)
        self._function = function
        self._cache_file = _CheckedFiles(Path(self.cache_path), self._impl.filename_base)

    def has_files(self) -> bool:
        """Whether this version of the kernel was ever saved. Trying to load it would take half a second."""
        with suppress(OSError):
            return any(Path(self.cache_path).glob(f"{self._impl.filename_base}.*.nbc"))
        return False

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # The disk is full, or the folder has become read-only.
            self._remove_outdated()
        with suppress(OSError):
            super().save_overload(signature, compiled)

    def _remove_outdated(self) -> None:
        """Delete what this Python compiled from other versions of the kernel, or it would stay for ever.

        The kernel's qualified name ends in its fingerprint, so only current files have that name in theirs.
        """
        function, python = self._function, "py{}{}".format(*sys.version_info)
        module = Path(function.__code__.co_filename).stem
        for path in Path(self.cache_path).glob(f"{module}.{function.__name__}__*.{python}*.nb[ic]"):
            if function.__qualname__ not in path.name:
                path.unlink(missing_ok=True)


class _CheckedFiles:
    """A file holds a checksum, then its key and its code. Numba's key is the signature and the processor."""

    def __init__(self, folder: Path, stem: str) -> None:
        self._folder, self._stem = folder, stem

    def load(self, key: object) -> Any:
        """None, unless there is a whole file for this key, from this version of Numba."""
        try:
            contents = self._path(key).read_bytes()
        except OSError:
            return None
        checksum, pickled = contents[:_CHECKSUM_BYTES], contents[_CHECKSUM_BYTES:]
        if checksum != self._checksum(pickled):
            return None
        saved_key, code = pickle.loads(pickled)
        return code if saved_key == key else None

    def save(self, key: object, code: object) -> None:
        path, pickled = self._path(key), dumps((key, code))
        path.unlink(missing_ok=True)  # Or the new file would take over the permissions of an unreadable one.
        with replacing(path) as stream:
            stream.write(self._checksum(pickled) + pickled)

    def _path(self, key: object) -> Path:
        return self._folder / f"{self._stem}.{hashlib.sha256(repr(key).encode()).hexdigest()[:12]}.nbc"

    def _checksum(self, pickled: bytes) -> bytes:
        """It covers the kernel's name and Numba's version too, so a file for others is never unpickled."""
        return hashlib.sha256(f"{self._stem} {numba.__version__} ".encode() + pickled).digest()
