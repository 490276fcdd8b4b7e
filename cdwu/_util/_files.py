"""Write a file whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

FilePath: TypeAlias = str | os.PathLike[str]


def check_writable(path: FilePath) -> None:
    """Fail now, rather than after the work whose result was to go there."""
    target = Path(path)
    folder = target.resolve().parent
    if target.is_dir():
        raise IsADirectoryError(f"cannot write {target}: it is a folder")
    if target.exists() and not target.is_file():
        return
    if not folder.is_dir():
        raise FileNotFoundError(f"cannot write {target}: the folder {target.parent} does not exist")
    if not os.access(folder, os.W_OK):
        raise PermissionError(f"cannot write {target}: its folder is read-only")


@contextmanager
def atomic_write(path: FilePath) -> Iterator[BinaryIO]:
    check_writable(path)
    if os.path.exists(path) and not os.path.isfile(path):
        # A pipe or a device must be written to, not replaced.
        with open(path, "wb") as stream:
            yield stream
        return
    target = Path(path).resolve()
    draft = target.with_name(f".{target.name}.{os.urandom(4).hex()}.part")
    try:
        with open(draft, "xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        with suppress(OSError):
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def remove_drafts(path: FilePath) -> None:
    """Remove what `atomic_write` left behind when its process was killed."""
    target = Path(path).resolve()
    prefix = f".{target.name}."
    for draft in target.parent.glob(".*.????????.part"):
        if draft.name[: -len("12345678.part")] == prefix:
            draft.unlink(missing_ok=True)
