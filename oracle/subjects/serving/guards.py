"""Arrays for a C function, laid out so that an access outside one is seen.

A write shows in the guard words on either side. A read leaves no trace there, so each array also ends where
a page begins that is protected during the call. Only the padding that aligns the array lies between.
"""

from __future__ import annotations

import ctypes
import mmap
import signal
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from .arrays import FILLER
from .prototypes import Declaration

GUARD = 32
"""The number of guard words on each side of an array."""
_ALIGNMENT = 16
"""That of malloc, on which code with vector instructions may rely."""
_PROT_NONE = 0


def guard_word(declared: Declaration, position: int) -> int:
    """Each parameter has its own, so that copying one array's guard over another's is seen."""
    return 1 if declared.is_bool else FILLER + position % 50


class GuardedArray:
    def __init__(self, ffi: Any, declared: Declaration, values: list[Any], word: int) -> None:
        base = "signed char" if declared.base == "char" else declared.base  # cffi has no numbers of char.
        self._ffi, self._word, self.size = ffi, word, len(values)
        self._initial = ffi.buffer(ffi.new(f"{base}[]", [word] * GUARD + values + [word] * GUARD))[:]
        length = _rounded_up((GUARD + self.size) * ffi.sizeof(base), _ALIGNMENT)
        end = _rounded_up(length, mmap.PAGESIZE)
        self._pages = ffi.from_buffer(mmap.mmap(-1, end + mmap.PAGESIZE, access=mmap.ACCESS_COPY))
        self._words = ffi.cast(f"{base} *", self._pages + end - length)
        ffi.memmove(self._words, self._initial, len(self._initial))
        self.start = ffi.cast(f"{declared.base} *", self._words + GUARD)
        self.next_page = int(ffi.cast("uintptr_t", self._pages + end))

    @property
    def has_changed(self) -> bool:
        return bool(self._ffi.buffer(self._words, len(self._initial))[:] != self._initial)

    def values(self) -> list[Any]:
        return list(self._ffi.unpack(self._words + GUARD, self.size))

    def written_outside(self) -> int | None:
        """The index of a guard word that has changed."""
        outside = (*range(self.size, self.size + GUARD), *range(-1, -GUARD - 1, -1))
        return next((i for i in outside if self._words[GUARD + i] != self._word), None)


class PageGuard:
    """On Linux, finds an array whose next page a call touches, and lets the call go on.

    The handler of a segmentation fault is not told the address. So it lifts the protection of one page, and
    the instruction runs again. The page that it lifted last was touched. If none is left, it is a real crash.
    """

    def __init__(self) -> None:
        self.touched: GuardedArray | None = None
        self._protected: list[GuardedArray] = []
        if sys.platform == "linux":
            self._libc = ctypes.CDLL(None)
            self._handler = ctypes.CFUNCTYPE(None, ctypes.c_int)(self._on_fault)
            self._libc.signal(signal.SIGSEGV, self._handler)

    @contextmanager
    def protecting(self, arrays: Iterable[GuardedArray]) -> Iterator[None]:
        self.touched, self._protected = None, list(arrays) if sys.platform == "linux" else []
        for array in self._protected:
            self._allow(array, _PROT_NONE)
        try:
            yield
        finally:
            while self._protected:
                self._lift()

    def _on_fault(self, number: int) -> None:
        if self._protected:
            self.touched = self._lift()
        else:
            self._libc.signal(number, None)  # The default action, which ends the process.

    def _lift(self) -> GuardedArray:
        self._allow(array := self._protected.pop(), mmap.PROT_READ | mmap.PROT_WRITE)
        return array

    def _allow(self, array: GuardedArray, access: int) -> None:
        self._libc.mprotect(ctypes.c_void_p(array.next_page), ctypes.c_size_t(mmap.PAGESIZE), access)


def _rounded_up(size: int, unit: int) -> int:
    return size + -size % unit
