"""How kernels are compiled, and where the compiled code is kept."""

import hashlib
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that loops vectorise. NaN and infinity keep their meaning.
# A loop that both stores and sums falls back to scalar code, which sums in another order, when two
# of its arrays happen to lie close in memory. For a seed to fix every bit, such a loop may touch
# only arrays that have a whole chunk of room.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "error_model": "numpy",
}


def _cache_folder() -> str:
    # Numba notices an edit to a kernel's own file only, not to a function that it calls.
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    root = Path(numba.config.CACHE_DIR or user_cache_path("crxo-sace"))  # type: ignore[attr-defined]
    return str(root / f"kernels-{digest.hexdigest()[:16]}")


_CACHE_FOLDER = _cache_folder()


def kernel(function: Function) -> Function:
    """Compile on first use, for the processor at hand, and cache the result."""
    config: Any = numba.config
    users_choice, config.CACHE_DIR = config.CACHE_DIR, _CACHE_FOLDER
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    finally:
        config.CACHE_DIR = users_choice


def inlined(function: Function) -> Function:
    """A piece of a kernel, compiled into its callers."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))


def cache_lock(compiled: Any) -> AbstractContextManager[Any]:
    """Held while kernels load, so that of several chains one compiles and the others wait."""
    return FileLock(Path(compiled.stats.cache_path) / "compiling.lock")
