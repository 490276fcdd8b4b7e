"""A file of one or more `.npz` archives, each of which continues the logs of those before it."""

import io
import json
import os
import struct
import zipfile
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ..._util.files import FilePath, atomic_write
from ..._util.types import Columns
from .evaluations import Log, size_of, stack

SEPARATOR = b"\xffcdwu-segment\xfe\x00\xff"
# Below this many bytes, replacing the whole file takes no longer than adding to it.
_SMALL_FILE = 1 << 17
_OBJECTS = "objects"


class Contents(NamedTuple):
    header: dict[str, Any]
    # Groups of arrays that every segment holds whole, and those that only grow.
    groups: dict[str, Columns]
    logs: dict[str, Log]

    @classmethod
    def of(
        cls, header: dict[str, Any], groups: dict[str, Columns], logs: dict[str, Columns]
    ) -> "Contents":
        return cls(header, groups, {name: Log.of(whole) for name, whole in logs.items()})


class Writer:
    """Adds to the file that it wrote last, and replaces it once the additions outweigh it. So
    the time of all saves together is in proportion to what was new in each."""

    def __init__(self) -> None:
        self._stamp: tuple[int, ...] = ()
        self._logs: dict[str, Log] = {}
        self._whole_size = 0

    def write(self, path: FilePath, contents: Contents, *, whole: bool) -> None:
        stamp, self._stamp = self._stamp, ()
        is_large = sum(log.n_rows for log in contents.logs.values()) and (
            self._whole_size > _SMALL_FILE
        )
        if (
            is_large
            and not whole
            and stamp
            and stamp == _stamp(path)
            and (stamp[0] < 2 * self._whole_size)
        ):
            segment = io.BytesIO()
            _write_segment(segment, contents, self._logs)
            with open(path, "ab") as stream:
                stream.write(SEPARATOR + segment.getvalue())
                stream.flush()
                os.fsync(stream.fileno())
        else:
            with atomic_write(path) as draft:
                _write_segment(draft, contents, {})
            self._whole_size = sum(_stamp(path)[:1])
        self._stamp, self._logs = _stamp(path), contents.logs


def _stamp(path: FilePath) -> tuple[int, ...]:
    """Empty if there is no such file."""
    if not os.path.isfile(path):
        return ()
    status = os.stat(path)
    return status.st_size, status.st_mtime_ns, status.st_ino, status.st_mode


def _write_segment(stream: BinaryIO, contents: Contents, written: dict[str, Log]) -> None:
    groups, continued = dict(contents.groups), {}
    for name, log in contents.logs.items():
        earlier = written.get(name, Log())
        earlier = earlier if log.extends(earlier) else Log()
        groups[name], continued[name] = stack(log.batches(earlier.n_batches)), earlier.n_rows
    arrays: dict[str, Any] = {}
    for group, batch in groups.items():
        arrays |= {f"{group}.{name}": a for name, a in batch.items() if a.dtype != object}
        if objects := {name: a.tolist() for name, a in batch.items() if a.dtype == object}:
            arrays[f"{group}.{_OBJECTS}"] = np.frombuffer(json.dumps(objects).encode(), np.uint8)
    shapes = {name: array.shape for name, array in arrays.items()}
    header = contents.header | {"logs": continued, "shapes": shapes}
    np.savez(stream, header=np.array(json.dumps(header)), **arrays)


def first_header(data: bytes) -> dict[str, Any]:
    with zipfile.ZipFile(io.BytesIO(data[: _end_of_archive(data, 0)])) as archive:
        return _read_header(archive)


def read_contents(data: bytes) -> Contents:
    logs: dict[str, Log] = {}
    for header, groups in _whole_segments(data):
        for name, n_before in header.get("logs", {}).items():
            log = logs[name] if n_before else Log()
            if log.n_rows != n_before:
                raise ValueError(f"a part of {name} is missing")
            batch = groups.pop(name, {})
            if any(len(array) != size_of(batch) for array in batch.values()):
                raise ValueError(f"the arrays of {name} differ in length")
            logs[name] = log.plus(batch)
    return Contents(header, groups, logs)


def _whole_segments(data: bytes) -> Iterator[tuple[dict[str, Any], dict[str, Columns]]]:
    """A kill may cut the last addition short, and a power cut may leave any part of it zeros.
    What came before it is a whole run."""
    start = 0
    while start < len(data):
        try:
            end = _end_of_archive(data, start)
            with zipfile.ZipFile(io.BytesIO(data[start:end])) as archive:
                header = _read_header(archive)
                groups = _read_groups(archive, header["shapes"])
        except Exception:
            if start and data.find(SEPARATOR, start) < 0:
                return
            raise
        yield header, groups
        start = end + len(SEPARATOR)


def _end_of_archive(data: bytes, start: int) -> int:
    """After the first closing record that knows its place; an array may hold the same bytes."""
    place = start
    while (place := data.find(b"PK\x05\x06", place + 1)) >= 0:
        size, offset = struct.unpack_from("<II", data, place + 12)
        if start + offset + size == place or data[place - 20 : place - 16] == b"PK\x06\x07":
            return place + 22
    raise ValueError("it is no whole archive")


def _read_header(archive: zipfile.ZipFile) -> dict[str, Any]:
    return dict(json.loads(str(_read_array(archive, "header"))))


def _read_array(archive: zipfile.ZipFile, name: str) -> Any:
    with archive.open(f"{name}.npy") as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
        # The checksum is verified only at the end of a member.
        if member.read(1):
            raise ValueError(f"{name} is longer than it claims")
    return array


def _read_groups(archive: zipfile.ZipFile, shapes: dict[str, list[int]]) -> dict[str, Columns]:
    groups: dict[str, Columns] = {}
    for name, shape in shapes.items():
        array = _read_array(archive, name)
        if list(array.shape) != shape or array.dtype.kind not in "fiu":
            raise ValueError(f"{name} is not the array that the header describes")
        group, _, member = name.partition(".")
        batch = groups.setdefault(group, {})
        if member == _OBJECTS:
            for column, values in json.loads(array.tobytes()).items():
                batch[column] = np.fromiter(values, object, len(values))
        else:
            native = float if array.dtype.kind == "f" else array.dtype.newbyteorder("=")
            batch[member] = np.ascontiguousarray(array, dtype=native)
    return groups
