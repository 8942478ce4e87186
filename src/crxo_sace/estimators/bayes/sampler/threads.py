"""Keeping a chain's linear algebra on one thread."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import scipy.linalg  # noqa: F401  # the controller knows only libraries that are already loaded
from threadpoolctl import ThreadpoolController

_THREADS = ThreadpoolController()


@contextmanager
def chain_arithmetic() -> Iterator[None]:
    """One thread, and no warning if a wild proposal overflows before it is rejected.

    The matrices are small, so threads would only compete with the other chains, and their number
    could change the order of a sum.
    """
    with _THREADS.limit(limits=1), np.errstate(all="ignore"):
        yield
