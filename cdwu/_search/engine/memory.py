"""The memory that a generation works in."""

import os

import numpy as np

from ..._util.wording import argument

# For each design, a generation holds about this many copies of it, and this many other numbers.
_WORKING_COPIES = 6
_OTHER_NUMBERS = 20
_BYTES_OF_A_NUMBER = 8
# glibc learns nothing from a block of 32 MiB or more.
_LARGEST_REUSED_BLOCK = 31 << 20


def require_memory(pop_size: int, n_var: int) -> None:
    """Refuse what cannot fit, since a system that overcommits would kill the process instead."""
    try:
        import resource

        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        soft_limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    except (ImportError, ValueError, OSError):
        return
    if soft_limit != resource.RLIM_INFINITY:
        memory = min(memory, soft_limit)
    needed = _working_bytes(pop_size, n_var)
    if 0 < memory < needed:
        raise MemoryError(
            f"{argument('pop_size')} {pop_size:,} with {n_var:,} variables needs about "
            f"{needed / 2**30:,.0f} GiB, and this process may use {memory / 2**30:,.0f} GiB"
        )


def reuse_memory(pop_size: int, n_var: int) -> None:
    """Have the allocator keep what one generation frees, for the next.

    glibc gives free memory back to the system once that is twice the largest block freed so far.
    A generation frees more than twice its largest array, so each could fault its pages in anew.
    Freeing one block of the whole size prevents that. It is never touched, and so costs nothing.
    """
    np.empty(min(_working_bytes(pop_size, n_var), _LARGEST_REUSED_BLOCK), np.uint8)


def _working_bytes(pop_size: int, n_var: int) -> int:
    return _BYTES_OF_A_NUMBER * pop_size * (_WORKING_COPIES * n_var + _OTHER_NUMBERS)
