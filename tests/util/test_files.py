import os
import sys
import time

import pytest

from cdwu._util.files import atomic_write, remove_drafts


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
    "name", ["a" * 254, "ρ" * 127, "a"], ids=["long", "long in bytes", "short"]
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
