"""How kernels are compiled, and where the compiled code is kept."""

import hashlib
import logging
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from numba.core import event
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that loops vectorise. NaN and infinity keep their meaning.
# For a seed to fix every bit, no loop may both store and sum: it would fall back to scalar code,
# which sums in another order, when two of its arrays happened to lie close in memory.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


# Several times what compiling takes. A process that waits this long compiles for itself.
_LOCK_SECONDS = 300.0


def _cache_folder() -> Path | None:
    """None if it cannot be written. Numba's other places would keep stale code."""
    # Numba notices an edit to a kernel's own file only, not to a function that it calls.
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    try:
        root = Path(numba.config.CACHE_DIR or user_cache_path("crxo-sace"))  # type: ignore[attr-defined]
        folder = root / f"kernels-{digest.hexdigest()[:16]}"
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):  # the latter if the user has no home
        return None
    return folder


_CACHE_FOLDER = _cache_folder()


def kernel(function: Function) -> Function:
    """Compile on first use, for the processor at hand, and cache the result."""
    config: Any = numba.config
    users_choice, config.CACHE_DIR = config.CACHE_DIR, str(_CACHE_FOLDER or "")
    try:
        return cast(Function, numba.njit(cache=bool(_CACHE_FOLDER), **_OPTIONS)(function))
    finally:
        config.CACHE_DIR = users_choice


def inlined(function: Function) -> Function:
    """A piece of a kernel, compiled into its callers."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))


@contextmanager
def compilation() -> Iterator[None]:
    """Wraps the kernels' first calls. If they are all in the cache, it does nothing.

    Otherwise it says so and takes a lock, so that of several chains one compiles and the others
    load its work. The lock only saves time, so a chain that cannot have it goes on without.
    """
    with ExitStack() as stack, event.install_listener("numba:compile", _FirstMiss(stack)):
        yield


class _FirstMiss(event.Listener):
    def __init__(self, stack: ExitStack) -> None:
        self._stack, self._seen = stack, False

    def on_start(self, event: object) -> None:
        if self._seen:
            return
        self._seen = True
        say = logging.getLogger(__name__).warning
        if _CACHE_FOLDER is None:
            say(
                "Compiling the sampler, in under a minute. Its cache cannot be written, so every "
                "job must do this: set NUMBA_CACHE_DIR to a folder that you may write to."
            )
            return
        say("Compiling the sampler, in under a minute. Later runs will not need to.")
        # A timeout is an OSError, as is the refusal of a file system that has no locks.
        with suppress(OSError, NotImplementedError):
            self._stack.enter_context(FileLock(_CACHE_FOLDER / "compiling.lock", _LOCK_SECONDS))

    def on_end(self, event: object) -> None:
        pass
