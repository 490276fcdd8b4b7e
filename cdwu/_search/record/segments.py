"""A file of one or more `.npz` archives, each of which continues the logs of those before it.

Each archive is a segment, and `SEPARATOR` stands between them. A segment holds:

- "header": JSON. Besides the caller's keys it has "shapes", the shape of every array, and "logs",
  the number of rows that each log had before this segment; 0 starts the log anew.
- "group.name": a numeric array of a group, or the new rows of one of a log's columns.
- "group.objects": the group's other columns, as JSON in bytes, so that nothing is unpickled.

The last segment's header and groups are the file's.
"""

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

# A ZIP archive ends with a closing record, the "end of central directory". It gives the size and
# the offset of the directory just before it. In a large archive a ZIP64 locator is there instead.
_CLOSING_SIGNATURE = b"PK\x05\x06"
_CLOSING_RECORD_BYTES = 22
_DIRECTORY_FIELDS_AT = 12
_ZIP64_LOCATOR_SIGNATURE = b"PK\x06\x07"
_ZIP64_LOCATOR_BYTES = 20


class Contents(NamedTuple):
    """Everything that a file holds."""

    header: dict[str, Any]
    # Groups of arrays that every segment holds whole.
    groups: dict[str, Columns]
    # Groups that only grow, of which a segment holds the new rows.
    logs: dict[str, Log]

    @classmethod
    def of(
        cls, header: dict[str, Any], groups: dict[str, Columns], logs: dict[str, Columns]
    ) -> "Contents":
        """Return contents whose logs are given as whole columns."""
        return cls(header, groups, {name: Log.of(whole) for name, whole in logs.items()})


class _Segment(NamedTuple):
    """One archive as read. The new rows of its logs are among its groups."""

    header: dict[str, Any]
    groups: dict[str, Columns]


class _Stamp(NamedTuple):
    """Enough of a file's status to notice that something else has changed it."""

    size: int
    modified_ns: int
    inode: int
    mode: int


class Writer:
    """Adds to the file that it wrote last, and replaces it once the additions outweigh it.

    So the time of all saves together is in proportion to what was new in each.
    """

    def __init__(self) -> None:
        # The file as the last write left it, and the logs that it held then.
        self._stamp: _Stamp | None = None
        self._logs: dict[str, Log] = {}
        # Its bytes when it was last written whole.
        self._whole_size = 0

    def write(self, path: FilePath, contents: Contents, *, whole: bool) -> None:
        """Save the contents. With `whole`, the file is left as a single archive."""
        last_stamp = self._stamp
        # If this write fails, it may leave half a segment, so the next must replace the file.
        self._stamp = None
        if not whole and self._should_append(path, contents, last_stamp):
            self._append(path, contents)
            self._stamp = _stamp_of(path)
        else:
            with atomic_write(path) as draft:
                _write_segment(draft, contents, {})
            self._stamp = _stamp_of(path)
            self._whole_size = 0 if self._stamp is None else self._stamp.size
        self._logs = contents.logs

    def _should_append(self, path: FilePath, contents: Contents, last_stamp: _Stamp | None) -> bool:
        """Return whether the file is as the last write left it, and adding to it saves time."""
        has_logs = any(log.n_rows for log in contents.logs.values())
        if not has_logs or self._whole_size <= _SMALL_FILE:
            return False
        if last_stamp is None or last_stamp != _stamp_of(path):
            return False
        return last_stamp.size - self._whole_size < self._whole_size

    def _append(self, path: FilePath, contents: Contents) -> None:
        # An archive's offsets count from the start of its stream, so it is made apart.
        segment = io.BytesIO()
        _write_segment(segment, contents, self._logs)
        with open(path, "ab") as stream:
            stream.write(SEPARATOR + segment.getvalue())
            stream.flush()
            os.fsync(stream.fileno())


def _stamp_of(path: FilePath) -> _Stamp | None:
    """Return the file's stamp, or None if it is no regular file."""
    if not os.path.isfile(path):
        return None
    status = os.stat(path)
    return _Stamp(
        size=status.st_size,
        modified_ns=status.st_mtime_ns,
        inode=status.st_ino,
        mode=status.st_mode,
    )


def _write_segment(stream: BinaryIO, contents: Contents, written: dict[str, Log]) -> None:
    """Write one archive, leaving out the rows of the logs that are `written` already."""
    groups = dict(contents.groups)
    n_rows_before = {}
    for name, log in contents.logs.items():
        earlier = written.get(name, Log())
        if not log.extends(earlier):
            earlier = Log()
        groups[name] = stack(log.batches(earlier.n_batches))
        n_rows_before[name] = earlier.n_rows
    arrays: dict[str, Any] = {}
    for group, columns in groups.items():
        arrays |= _arrays_of(group, columns)
    shapes = {name: array.shape for name, array in arrays.items()}
    header = contents.header | {"logs": n_rows_before, "shapes": shapes}
    np.savez(stream, header=np.array(json.dumps(header)), **arrays)


def _arrays_of(group: str, columns: Columns) -> Columns:
    """Return a group's columns as numeric arrays, under their names in the archive."""
    arrays = {}
    objects = {}
    for name, column in columns.items():
        if column.dtype == object:
            objects[name] = column.tolist()
        else:
            arrays[f"{group}.{name}"] = column
    if objects:
        arrays[f"{group}.{_OBJECTS}"] = np.frombuffer(json.dumps(objects).encode(), np.uint8)
    return arrays


def first_header(data: bytes) -> dict[str, Any]:
    """Return the first segment's header, without reading any other array."""
    end = _end_of_archive(data, 0)
    with zipfile.ZipFile(io.BytesIO(data[:end])) as archive:
        return _read_header(archive)


def read_contents(data: bytes) -> Contents:
    """Return the last whole segment's header and groups, and the logs joined up to there."""
    logs: dict[str, Log] = {}
    for segment in _whole_segments(data):
        for name, n_rows_before in segment.header.get("logs", {}).items():
            log = logs[name] if n_rows_before else Log()
            if log.n_rows != n_rows_before:
                raise ValueError(f"a part of {name} is missing")
            batch = segment.groups.pop(name, {})
            if any(len(array) != size_of(batch) for array in batch.values()):
                raise ValueError(f"the arrays of {name} differ in length")
            logs[name] = log.plus(batch)
    return Contents(segment.header, segment.groups, logs)


def _whole_segments(data: bytes) -> Iterator[_Segment]:
    """Yield the segments in order, without a last addition that is damaged.

    A kill may cut the last addition short, and a power cut may leave any part of it zeros.
    What came before it is a whole run. Damage anywhere else raises.
    """
    start = 0
    while start < len(data):
        try:
            end = _end_of_archive(data, start)
            segment = _read_segment(data[start:end])
        except Exception:
            is_last_addition = start > 0 and data.find(SEPARATOR, start) < 0
            if is_last_addition:
                return
            raise
        yield segment
        start = end + len(SEPARATOR)


def _end_of_archive(data: bytes, start: int) -> int:
    """Return where the archive that begins at `start` ends.

    An array may hold the bytes of a closing record, so only one that knows its place counts.
    """
    place = data.find(_CLOSING_SIGNATURE, start + 1)
    while place >= 0:
        size, offset = struct.unpack_from("<II", data, place + _DIRECTORY_FIELDS_AT)
        follows_directory = start + offset + size == place
        follows_locator = data.startswith(
            _ZIP64_LOCATOR_SIGNATURE, place - _ZIP64_LOCATOR_BYTES, place
        )
        if follows_directory or follows_locator:
            return place + _CLOSING_RECORD_BYTES
        place = data.find(_CLOSING_SIGNATURE, place + 1)
    raise ValueError("it is no whole archive")


def _read_segment(data: bytes) -> _Segment:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        header = _read_header(archive)
        return _Segment(header, _read_groups(archive, header["shapes"]))


def _read_header(archive: zipfile.ZipFile) -> dict[str, Any]:
    return dict(json.loads(str(_read_array(archive, "header"))))


def _read_array(archive: zipfile.ZipFile, name: str) -> Any:
    """Return one array, with its checksum verified."""
    with archive.open(f"{name}.npy") as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
        # The checksum is verified only at the end of a member.
        if member.read(1):
            raise ValueError(f"{name} is longer than it claims")
    return array


def _read_groups(archive: zipfile.ZipFile, shapes: dict[str, list[int]]) -> dict[str, Columns]:
    """Return the arrays that the header lists, by group, in this machine's byte order."""
    groups: dict[str, Columns] = {}
    for name, shape in shapes.items():
        array = _read_array(archive, name)
        if list(array.shape) != shape or array.dtype.kind not in "fiu":
            raise ValueError(f"{name} is not the array that the header describes")
        group, _, member = name.partition(".")
        columns = groups.setdefault(group, {})
        if member == _OBJECTS:
            for column, values in json.loads(array.tobytes()).items():
                columns[column] = np.fromiter(values, object, len(values))
        elif array.dtype.kind == "f":
            columns[member] = np.ascontiguousarray(array, dtype=float)
        else:
            columns[member] = np.ascontiguousarray(array, dtype=array.dtype.newbyteorder("="))
    return groups
