"""A file's bytes, unpacked and within the size limits, and its text."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import sys
import zipfile
import zlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from ..._util.names import plain_name
from ..._util.wording import argument, setting

MOST_BYTES = 2**30
MOST_CELLS = 100_000_000
MOST_COLUMNS = 50_000
MOST_LINE_BYTES = 2**22
# Real tables shrink about tenfold. Refusing far more than that stops a bomb within moments.
_MOST_EXPANSION = 200
_ALWAYS_ALLOWED_BYTES = 2**26
_PIECE_BYTES = 2**24

_UNPACKERS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}
_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "gbk", "cp949", "cp950", "mac_roman", "cp850"),
)


class Text(NamedTuple):
    utf8: bytes
    was_plain_utf8: bool
    notes: list[str]


def check_size(size: int, packed_size: int | None = None) -> None:
    if size > MOST_BYTES:
        raise ValueError(f"it holds more than {MOST_BYTES / 2**30:g} GiB, which is the limit")
    if packed_size is not None and size > max(_ALWAYS_ALLOWED_BYTES, _MOST_EXPANSION * packed_size):
        raise ValueError(
            f"it unpacks to more than {_MOST_EXPANSION} times its size, which is the limit"
        )


def check_columns(n_columns: int) -> None:
    if n_columns > MOST_COLUMNS:
        raise ValueError(f"the table has more than {MOST_COLUMNS:,} columns, which is the limit")


def check_cells(n_rows: int, n_columns: int) -> None:
    check_columns(n_columns)
    if n_rows * n_columns > MOST_CELLS:
        raise ValueError(f"it has more than {MOST_CELLS:,} cells, which is the limit")


def arrow_reader(data: Any) -> Any:
    """Arrow's threads let go of their input a moment after a read. If that is Python's memory,
    and Python is exiting by then, the process aborts. So a short input is copied; a long one is
    followed by long work."""
    if len(data) <= _PIECE_BYTES:
        (copy := pa.BufferOutputStream()).write(data)
        data = copy.getvalue()
    return pa.BufferReader(data)


def _read_all(stream: Any, packed_size: int | None = None, first_piece: int = 0) -> bytes:
    pieces, size = [], 0
    while piece := stream.read(max(_PIECE_BYTES, first_piece - size)):
        size += len(piece)
        check_size(size, packed_size)
        pieces.append(piece)
    return b"".join(pieces)


def read_bytes(path: str) -> bytes:
    """The content of a file or of standard input ("-"). A workbook stays zipped."""
    if path == "-":
        data = _read_all(sys.stdin.buffer)
    else:
        with open(path, "rb") as stream:
            check_size(size := os.fstat(stream.fileno()).st_size)
            data = _read_all(stream, first_piece=size)
    try:
        for magic, unpacker in _UNPACKERS.items():
            if data.startswith(magic):
                data = _read_all(unpacker(io.BytesIO(data)), len(data))
        return _unzipped(data) if data.startswith(b"PK\x03\x04") else data
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as e:
        raise ValueError(f"it is damaged or cut short, and cannot be unpacked ({e})") from e


def _unzipped(data: bytes) -> bytes:
    archive = zipfile.ZipFile(io.BytesIO(data))
    # zipfile never returns more than an entry declares.
    check_size(sum(entry.file_size for entry in archive.infolist()), len(data))
    names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX/" not in n]
    if "[Content_Types].xml" in names:
        return data
    if "mimetype" in names:
        raise ValueError("OpenDocument files are not supported; save it as .xlsx or CSV")
    if len(names) != 1:
        raise ValueError(f"it is a zip archive of {len(names)} files; unpack the one you mean")
    inner = archive.read(names[0])
    if inner.startswith(b"PK\x03\x04"):
        raise ValueError("it holds a workbook or another archive; unpack it first")
    return inner


def decode(data: bytes, encoding: str | None, wanted_names: Sequence[str]) -> Text:
    notes, detected, remedy = [], encoding is None, f"{argument('encoding')} sets another"
    encoding = encoding or _marked_encoding(data)
    if encoding is None:
        if 200 * data.count(0, 0, 65536) > max(1000, len(data[:65536])):
            raise ValueError("it is not a table of text, an .xlsx workbook or a Parquet file")
        if data.isascii() or _decodes(data, "utf-8"):
            return Text(data, True, [])
        encoding = _likeliest_encoding(data, wanted_names)
        if encoding != "utf-8":
            notes = [f"The file is not UTF-8; it was read as {encoding}. {remedy}."]
    try:
        text = data.decode(encoding)
    except LookupError:
        raise ValueError(
            f"{setting('encoding', encoding)} is not known; try cp1252 or utf-16"
        ) from None
    except UnicodeDecodeError as error:
        line = error.object[: error.start].decode(encoding, "replace").count("\n") + 1
        text = data.decode(encoding, "replace")
        if not detected or not (encoding.startswith("utf-8") or text.count("\ufffd") == 1):
            raise ValueError(f"line {line} is not {encoding} text; {remedy}") from None
        notes.append(
            f"Line {line} has a byte that is not {encoding.removesuffix('-sig')}; any such byte "
            f"was read as \ufffd. {remedy} encoding."
        )
    return Text(text.lstrip("\ufeff").encode(), encoding == "utf-8" and detected, notes)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Digits and delimiters in UTF-16 have a zero in every other byte.
    even, odd = data[:4096:2], data[1:4096:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return encoding
    return None


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _likeliest_encoding(data: bytes, wanted_names: Sequence[str]) -> str:
    """For what is not flawless UTF-8: the encoding that spells the columns asked for; or UTF-8,
    if the flaws are stray; or else Western Europe's code page."""
    names = [plain_name(name) for name in wanted_names if not name.isascii()]
    for encoding in ("utf-8", *_CODE_PAGES) if names else ():
        head = plain_name(data[:65536].decode(encoding, "replace"))
        if all(name in head for name in names) and (
            encoding == "utf-8" or _decodes(data, encoding)
        ):
            return encoding
    # Text in a code page seldom forms a character of UTF-8.
    text = data.decode("utf-8", "replace")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    return "utf-8" if 2 * text.count("\ufffd") <= beyond_ascii else "cp1252"
