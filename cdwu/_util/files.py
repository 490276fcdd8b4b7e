"""Write a file whole or not at all, and from one run at a time."""

import errno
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

_MOST_LINKS = 40
_LONGEST_KEPT_NAME = 100
_SECONDS_BETWEEN_TRIES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4)
# The system's locks belong to a process, so its own runs are told apart here.
_locked: dict[tuple[int, Path], object] = {}


def _descriptor(path: FilePath) -> int | None:
    """The open file that a name such as /dev/stdout stands for."""
    link = os.path.abspath(path)
    for _ in range(_MOST_LINKS):
        if found := re.fullmatch(r"/(?:dev|proc/self)/fd/(\d+)", link):
            return int(found[1])
        if not os.path.islink(link):
            break
        link = os.path.normpath(os.path.join(os.path.dirname(link), os.readlink(link)))
    return None


def is_stream(path: FilePath) -> bool:
    """A pipe, a device or a file that is open already must be written to, not replaced."""
    return os.path.exists(path) and (not os.path.isfile(path) or _descriptor(path) is not None)


def check_writable(path: FilePath) -> None:
    """Fail now, rather than after the work whose result was to go there."""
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
    # Replacing a file asks only its folder's permission, and root passes every `access`.
    if target.exists() and not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
        raise PermissionError(f"cannot write {target}: it is read-only")


def _draft_prefix(target: Path) -> str:
    """A draft's name must fit the file system even if the target's only just does."""
    encoded = os.fsencode(target.name)
    if len(encoded) <= _LONGEST_KEPT_NAME:
        return f".{target.name}."
    return f".{target.name[:20]}~{zlib.crc32(encoded):08x}."


def _replace(draft: Path, target: Path) -> None:
    """On Windows and its shares, this is refused while a scanner or a reader holds either file."""
    for pause in _SECONDS_BETWEEN_TRIES:
        with suppress(PermissionError):
            return os.replace(draft, target)
        time.sleep(pause)
    try:
        os.replace(draft, target)
    except PermissionError as error:
        raise PermissionError(
            f"cannot replace {target}: {error.strerror}; another program may have it open"
        ) from error


@contextmanager
def atomic_write(path: FilePath) -> Iterator[BinaryIO]:
    check_writable(path)
    if is_stream(path):
        # Opening /dev/stdout anew would empty a file that the shell is appending to.
        descriptor = _descriptor(path)
        with open(path if descriptor is None else os.dup(descriptor), "wb") as stream:
            yield stream
        return
    target = Path(path).resolve()
    draft = target.with_name(f"{_draft_prefix(target)}{os.urandom(4).hex()}.part")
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


def remove_drafts(path: FilePath) -> None:
    """Remove what `atomic_write` left behind when its process was killed."""
    target = Path(path).resolve()
    for draft in target.parent.glob(".*.????????.part"):
        if draft.name[: -len("12345678.part")] == _draft_prefix(target):
            with suppress(OSError):
                draft.unlink()


@contextmanager
def locked(path: FilePath) -> Iterator[None]:
    """Refuse others who ask for this. The system drops the lock when its process dies, and no
    forked worker inherits it. Where the file system has no locks, there is none."""
    check_writable(path)
    target, me = Path(path).resolve(), object()
    if is_stream(path):
        yield
        return
    taken = ValueError(
        f"the checkpoint {path} is in use by another run; wait for that to end, or use another path"
    )
    if _locked.setdefault((os.getpid(), target), me) is not me:
        raise taken
    try:
        # The file itself is replaced on each save, so the lock is on one beside it.
        beside = target.with_name(f"{_draft_prefix(target)}lock")
        with open(beside, "ab") as stream:
            if not _lock(stream.fileno()) or not _is_at(beside, stream.fileno()):
                raise taken
            try:
                yield
            finally:
                if sys.platform == "win32":
                    stream.close()
                with suppress(OSError):
                    beside.unlink()
    finally:
        del _locked[os.getpid(), target]


def _lock(descriptor: int) -> bool:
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
    """A run that ended just now has removed the file that this one opened."""
    return path.exists() and os.path.samestat(path.stat(), os.fstat(descriptor))
