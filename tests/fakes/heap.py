"""MicroPython's heap, as far as a program on CPython can be made to feel it.

It has no addresses. A test sets the size of the largest free block, or makes an allocation fail.
"""

from array import array
import binascii
import hashlib
import io
import json
import math
from types import SimpleNamespace

_HEAP_BYTES, _LARGEST_BLOCK = 200_000, 64_000
# What an object costs when its size is not known.
_OBJECT_BYTES = 100


class Heap:
    def __init__(self):
        self.largest_block = _LARGEST_BLOCK
        self.allocations = self.collections = self.garbage = 0
        # The allocation with this number fails.
        self.fail_at = math.inf
        # How long a collection stops the program.
        self.collection_s = 0

    def reset(self):
        """Start with an empty heap, as after any reset of the board."""
        self.largest_block, self.garbage = _LARGEST_BLOCK, 0

    def allocate(self, size):
        self.allocations += 1
        if size > self.largest_block or self.allocations == self.fail_at:
            raise MemoryError(f"memory allocation failed, allocating {size} bytes")
        self.garbage += size

    def builtins(self):
        return {"bytearray": self._counted(bytearray), "memoryview": self._counted(memoryview)}

    def modules(self, pause):
        def reserved(size):
            """Stand in for `BytesIO(size)`, whose memory is freed as it is closed."""
            self.allocate(size)
            self.garbage -= size
            return io.BytesIO()

        def collect():
            self.collections, self.garbage = self.collections + 1, 0
            if self.collection_s:
                pause(self.collection_s)

        def counted(module, *names):
            wrapped = {name: self._counted(getattr(module, name)) for name in names}
            return SimpleNamespace(**vars(module) | wrapped)

        return {
            "array": SimpleNamespace(array=self._counted(array)),
            "binascii": counted(binascii, "a2b_base64", "b2a_base64"),
            "hashlib": counted(hashlib, "sha256"),
            "json": counted(json, "dumps", "loads"),
            "io": SimpleNamespace(BytesIO=reserved, StringIO=self._counted(io.StringIO)),
            "gc": SimpleNamespace(
                collect=collect,
                mem_free=lambda: max(0, _HEAP_BYTES - self.garbage),
                threshold=lambda _size: None,
                enable=lambda: None,
                disable=lambda: None,
            ),
        }

    def _counted(self, make):
        def counted(*arguments, **keywords):
            made = make(*arguments, **keywords)
            has_size = isinstance(made, (array, bytearray, bytes))
            self.allocate(memoryview(made).nbytes if has_size else _OBJECT_BYTES)
            return made

        return counted
