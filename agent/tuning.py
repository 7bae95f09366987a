"""Settings of an agent's process that matter for speed."""

import ctypes

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
OWN_MAPPING = 4 << 20
"""Bytes from which an allocation gets pages of its own. It is above the 2 MiB of a block."""
KEPT_FREE = 32 << 20
"""Bytes that may lie free on the heap: the full windows of two links, in both directions."""


def keep_freed_blocks() -> None:
    """Have glibc reuse the memory of a block, where it would return it and fault it in again."""
    mallopt = getattr(ctypes.CDLL(None), "mallopt", None)
    if mallopt:
        mallopt(_M_MMAP_THRESHOLD, OWN_MAPPING)
        mallopt(_M_TRIM_THRESHOLD, KEPT_FREE)
