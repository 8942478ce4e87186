"""Compiling goes on whatever the cache and its lock do, and is announced only when it happens."""

import errno

import numba
import pytest
from filelock import FileLock

from crxo_sace.estimators.bayes.kernels import compiling


def double(value):
    return 2 * value


def first_call(caplog):
    """As in a fresh process. Returns what was said."""
    caplog.clear()
    with compiling.compilation():
        assert compiling.kernel(double)(2) == 4
    return caplog.text


@pytest.fixture
def lock(tmp_path, monkeypatch):
    monkeypatch.setattr(compiling, "_CACHE_FOLDER", tmp_path)
    monkeypatch.setattr(compiling, "_LOCK_SECONDS", 0.01)
    return FileLock(tmp_path / "compiling.lock", timeout=0)


def test_the_notice_and_the_lock_are_for_a_cold_cache_only(lock, caplog, monkeypatch):
    assert "Compiling" in first_call(caplog)
    monkeypatch.setattr(compiling, "FileLock", None)
    assert first_call(caplog) == ""


def test_the_lock_is_held_until_every_kernel_is_compiled(lock):
    with compiling.compilation():
        compiling.kernel(double)(2)
        with pytest.raises(TimeoutError):
            lock.acquire()
    with lock:
        assert lock.is_locked


def test_a_lock_that_is_never_released_is_given_up(lock, caplog):
    with lock:
        assert "Compiling" in first_call(caplog)


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_still_compiles(lock, caplog, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, "no locks")

    monkeypatch.setattr("fcntl.flock", refuse)
    assert "Compiling" in first_call(caplog)


def test_an_unwritable_cache_is_done_without(tmp_path, caplog, monkeypatch):
    (tmp_path / "home").touch()  # no folder can be made under a file, even by root
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(compiling, "user_cache_path", lambda name: tmp_path / "home" / name)
    monkeypatch.setattr(compiling, "_CACHE_FOLDER", compiling._cache_folder())
    assert "NUMBA_CACHE_DIR" in first_call(caplog)
    assert compiling.kernel(double).stats.cache_path is None
