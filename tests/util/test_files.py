import errno
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from cdwu._util.files import atomic_write, locked, remove_drafts

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX")


def write(path, content=b"new"):
    with atomic_write(path) as stream:
        stream.write(content)


@pytest.mark.skipif(sys.platform == "win32", reason="needs /dev/fd")
@pytest.mark.parametrize("linked", [False, True], ids=["/dev/fd/N", "as /dev/stdout"])
def test_a_log_that_is_open_for_appending_keeps_its_lines(tmp_path, linked):
    with open(tmp_path / "log", "ab", buffering=0) as log:
        log.write(b"old ")
        name = f"/dev/fd/{log.fileno()}"
        (tmp_path / "stdout").symlink_to(name)
        write(tmp_path / "stdout" if linked else name)
        log.write(b" later")
    assert (tmp_path / "log").read_bytes() == b"old new later"


def test_a_read_only_file_is_not_replaced(tmp_path):
    write(path := tmp_path / "signed.csv", b"old")
    path.chmod(0o444)
    with pytest.raises(PermissionError, match=r"signed\.csv: it is read-only"):
        write(path)
    assert path.read_bytes() == b"old"


@pytest.mark.skipif(sys.platform == "win32", reason="whole paths are limited there")
@pytest.mark.parametrize(
    "name",
    ["a" * 254, "ρ" * 127, "a", "[a]**?"],
    ids=["long", "long in bytes", "short", "like a pattern"],
)
def test_any_name_can_be_written_and_only_its_own_drafts_are_removed(tmp_path, name):
    write(path := tmp_path / f"{name}1")
    assert os.listdir(tmp_path) == [path.name]
    with atomic_write(tmp_path / f"{name}2"):
        unfinished = atomic_write(path)
        unfinished.__enter__().close()
        assert len(os.listdir(tmp_path)) == 3
        remove_drafts(path)
        assert len(os.listdir(tmp_path)) == 2


@pytest.mark.parametrize("refusals", [3, 1000])
def test_a_file_that_another_program_holds_is_tried_again(tmp_path, monkeypatch, refusals):
    write(path := tmp_path / "run.npz", b"old")
    tries, replace = [], os.replace

    def held(*paths):
        tries.append(paths)
        if len(tries) <= refusals:
            raise PermissionError(13, "Access is denied")
        replace(*paths)

    monkeypatch.setattr(os, "replace", held)
    monkeypatch.setattr(time, "sleep", lambda _: None)
    if refusals == 3:
        write(path)
    else:
        with pytest.raises(PermissionError, match=r"run\.npz.*another program"):
            write(path)
    assert path.read_bytes() == (b"new" if refusals == 3 else b"old")
    assert os.listdir(tmp_path) == [path.name]


def lock_and_release(path):
    with locked(path):
        pass


@contextmanager
def holder(folder, lock, action="pass"):
    """A process that has taken the lock and done the action. It ends when its input does."""
    code = f"""if True:
        import ctypes, fcntl, os, sys
        from cdwu._util.files import locked
        with {lock} as held:
            {action}
            print("holding", flush=True)
            os.read(0, 1)"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], cwd=folder, **pipes) as process:
        assert process.stdout.readline() == b"holding\n"
        yield process


@posix
@pytest.mark.parametrize(
    "fork", ["os.fork", "ctypes.PyDLL(None).fork"], ids=["by Python", "by compiled code"]
)
def test_a_kill_frees_the_lock_while_a_forked_child_lives_on(tmp_path, fork):
    """An `flock` would stay with the child, unless Python's fork handlers closed it there."""
    action = f"if {fork}() == 0: os.read(0, 1), os._exit(0)"
    with holder(tmp_path, "locked('run.npz')", action) as process:
        with pytest.raises(ValueError, match="in use"):
            lock_and_release(tmp_path / "run.npz")
        process.kill()
        process.wait()
        lock_and_release(tmp_path / "run.npz")
    assert os.listdir(tmp_path) == []


@posix
def test_a_forked_child_that_exits_leaves_its_parents_lock_alone(tmp_path):
    action = "assert (os.wait()[1] if os.fork() else sys.exit()) == 0"
    with holder(tmp_path, "locked('run.npz')", action), pytest.raises(ValueError, match="in use"):
        lock_and_release(tmp_path / "run.npz")


@posix
def test_the_lock_of_an_earlier_release_is_respected(tmp_path):
    lock = "open('.run.npz.lock', 'ab')"
    action = "fcntl.lockf(held, fcntl.LOCK_EX)"
    with holder(tmp_path, lock, action), pytest.raises(ValueError, match="in use"):
        lock_and_release(tmp_path / "run.npz")


@posix
@pytest.mark.parametrize("code", ["ENOLCK", "ENOSYS", "EOPNOTSUPP"])
def test_a_file_system_without_locks_stops_no_run(tmp_path, monkeypatch, code):
    def unsupported(*_):
        raise OSError(getattr(errno, code), "no locks here")

    monkeypatch.setattr("fcntl.lockf", unsupported)
    lock_and_release(tmp_path / "run.npz")
    assert os.listdir(tmp_path) == []


def test_another_thread_is_refused_only_the_same_file(tmp_path):
    with locked(tmp_path / "run.npz"), ThreadPoolExecutor(1) as pool:
        pool.submit(lock_and_release, tmp_path / "other.npz").result()
        with pytest.raises(ValueError, match="in use"):
            pool.submit(lock_and_release, tmp_path / "run.npz").result()
