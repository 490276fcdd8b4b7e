"""Write a file whole or not at all, and from one run at a time."""

import errno
import glob
import os
import re
import shutil
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

FilePath: TypeAlias = str | os.PathLike[str]

# As many symbolic links in a row as Linux follows.
_MOST_LINKS = 40
# A name of more bytes is shortened to its first characters in the names of files beside it.
_LONGEST_KEPT_NAME = 100
_CHARACTERS_OF_A_LONG_NAME = 20
# A draft's name ends in so many random hexadecimal digits, and ".part".
_DRAFT_DIGITS = 8
_ANY_WRITE_PERMISSION = 0o222
_SECONDS_BETWEEN_TRIES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4)

# The system's locks belong to a process, so its own runs are told apart here, by process id and
# file. The id keeps a forked child from inheriting its parent's claims.
_claims: dict[tuple[int, Path], object] = {}


def _descriptor(path: FilePath) -> int | None:
    """Return the open file that a name such as /dev/stdout stands for, or None."""
    link = os.path.abspath(path)
    for _ in range(_MOST_LINKS):
        if found := re.fullmatch(r"/(?:dev|proc/self)/fd/(\d+)", link):
            return int(found[1])
        if not os.path.islink(link):
            break
        link = os.path.normpath(os.path.join(os.path.dirname(link), os.readlink(link)))
    return None


def is_stream(path: FilePath) -> bool:
    """Return whether this is a pipe, a device or an open file: one to write to, not to replace."""
    if not os.path.exists(path):
        return False
    return not os.path.isfile(path) or _descriptor(path) is not None


def check_writable(path: FilePath) -> None:
    """Raise an OSError if the file cannot be written: now, and not after the work is done."""
    target = Path(path)
    folder = target.resolve().parent
    if target.is_dir():
        raise IsADirectoryError(f"cannot write {target}: it is a folder")
    if is_stream(path):
        return
    if not folder.is_dir():
        raise FileNotFoundError(f"cannot write {target}: the folder {target.parent} does not exist")
    if not os.access(folder, os.W_OK):
        raise PermissionError(f"cannot write {target}: its folder is read-only")
    # Replacing a file asks only its folder's permission, so the file's own is checked here.
    if target.exists() and _is_read_only(target):
        raise PermissionError(f"cannot write {target}: it is read-only")


def _is_read_only(file: Path) -> bool:
    # Root passes every `access`, so the mode is read too.
    return not os.access(file, os.W_OK) or not file.stat().st_mode & _ANY_WRITE_PERMISSION


def _hidden_prefix(target: Path) -> str:
    """Return how the names of a file's drafts and of its lock file begin.

    They must fit the file system even if the target's name only just does.
    """
    encoded = os.fsencode(target.name)
    if len(encoded) <= _LONGEST_KEPT_NAME:
        return f".{target.name}."
    return f".{target.name[:_CHARACTERS_OF_A_LONG_NAME]}~{zlib.crc32(encoded):08x}."


def _replace(draft: Path, target: Path) -> None:
    """Put the draft in the target's place, trying again for about a second.

    On Windows and its shares, this is refused while a scanner or a reader holds either file.
    """
    for pause in _SECONDS_BETWEEN_TRIES:
        with suppress(PermissionError):
            os.replace(draft, target)
            return
        time.sleep(pause)
    try:
        os.replace(draft, target)
    except PermissionError as error:
        raise PermissionError(
            f"cannot replace {target}: {error.strerror}; another program may have it open"
        ) from error


@contextmanager
def atomic_write(path: FilePath) -> Iterator[BinaryIO]:
    """Yield a draft to write to, which replaces the file only once it is whole and on disk.

    A stream cannot be replaced, and is written to directly.
    """
    check_writable(path)
    if is_stream(path):
        with _open_stream(path) as stream:
            yield stream
        return
    target = Path(path).resolve()
    digits = os.urandom(_DRAFT_DIGITS // 2).hex()
    draft = target.with_name(f"{_hidden_prefix(target)}{digits}.part")
    try:
        with open(draft, "xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        with suppress(OSError):
            shutil.copymode(target, draft)
        _replace(draft, target)
    finally:
        with suppress(OSError):
            draft.unlink()


def _open_stream(path: FilePath) -> BinaryIO:
    descriptor = _descriptor(path)
    if descriptor is None:
        return open(path, "wb")
    # Opening /dev/stdout anew would empty a file that the shell is appending to.
    return open(os.dup(descriptor), "wb")


def remove_drafts(path: FilePath) -> None:
    """Remove what `atomic_write` left behind when its process was killed."""
    target = Path(path).resolve()
    pattern = glob.escape(_hidden_prefix(target)) + "?" * _DRAFT_DIGITS + ".part"
    for draft in target.parent.glob(pattern):
        with suppress(OSError):
            draft.unlink()


@contextmanager
def locked(path: FilePath) -> Iterator[None]:
    """Hold a checkpoint for one run, and raise a ValueError if another run holds it.

    The system drops the lock when its process dies, and no forked worker inherits it. Where the
    file system has no locks, there is none.

    It is not filelock's, whose `flock` outlives a killed run in a child that compiled code has
    forked, and does not see the lock of a run of an earlier release.
    """
    check_writable(path)
    target = Path(path).resolve()
    if is_stream(path):
        yield
        return
    in_use = ValueError(
        f"the checkpoint {path} is in use by another run; wait for that to end, or use another path"
    )
    # The file itself is replaced on each save, so the lock is on one beside it.
    lock_file = target.with_name(f"{_hidden_prefix(target)}lock")
    with _claimed_in_this_process(target, in_use), _locked_by_the_system(lock_file, in_use):
        yield


@contextmanager
def _claimed_in_this_process(target: Path, in_use: Exception) -> Iterator[None]:
    """Hold the file against this process's other runs, or raise `in_use`."""
    key = (os.getpid(), target)
    claim = object()
    # In one step, so that of two threads only one can win.
    if _claims.setdefault(key, claim) is not claim:
        raise in_use
    try:
        yield
    finally:
        del _claims[key]


@contextmanager
def _locked_by_the_system(lock_file: Path, in_use: Exception) -> Iterator[None]:
    """Hold the lock file against other processes, or raise `in_use`. Remove it on leaving."""
    holder = os.getpid()
    with open(lock_file, "ab") as stream:
        # A run that ended just now may have removed the file that this one opened.
        if not _try_lock(stream.fileno()) or not _is_at(lock_file, stream.fileno()):
            raise in_use
        try:
            yield
        finally:
            # Windows cannot remove an open file.
            if sys.platform == "win32":
                stream.close()
            # A forked child that calls `sys.exit` passes through here too.
            if os.getpid() == holder:
                with suppress(OSError):
                    lock_file.unlink()


def _try_lock(descriptor: int) -> bool:
    """Lock an open file without waiting. Return False only if another process holds it."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in (errno.EACCES, errno.EAGAIN)
    return True


def _is_at(path: Path, descriptor: int) -> bool:
    """Return whether the path still names this open file."""
    return path.exists() and os.path.samestat(path.stat(), os.fstat(descriptor))
