"""What a command or a job sets for its own process. The API leaves its caller's alone."""

import atexit
import gc
import os


def configure_process() -> None:
    """Call this before NumPy is imported."""
    # The cores go to parallel jobs; and sums split over threads would depend on their number.
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    # A short job's objects are mostly its libraries', and none is garbage. Searching them, while
    # they are imported and again at exit, would take a quarter of its time.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
