"""Find a program's results in what it has printed or written."""

import codecs
import os
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ..._search import FOLDER
from .process import OUTPUT_FILE

# Fortran writes D for E, and leaves the letter out before an exponent of three digits.
_FORTRAN = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[dDqQ]([+-]?\d+)|(?<=\d)([+-]\d{3}))")


class NoResult(Exception):
    """An output is missing, or is no number. The text goes on from the program's name."""


class Pattern(NamedTuple):
    """Where one output stands."""

    file: str
    expression: re.Pattern[str]

    @classmethod
    def of(cls, name: str, given: Any) -> "Pattern":
        """Return the checked pattern from a regular expression, or a pair of a file and one."""
        file, expression = OUTPUT_FILE, given
        if isinstance(given, list | tuple) and len(given) == 2:
            file, expression = given
        if not isinstance(file, str | os.PathLike) or not isinstance(expression, str | re.Pattern):
            raise ValueError(
                f"outputs gives {name!r} {given!r}; expected a pattern, or a file and a pattern"
            )
        if os.path.isabs(file) or ".." in Path(file).parts:
            raise ValueError(
                f"outputs reads {name!r} from {os.fspath(file)}, which all evaluations would "
                "share; expected a file within each one's folder"
            )
        try:
            if isinstance(expression, str):
                expression = re.compile(expression, re.MULTILINE)
        except re.error as error:
            raise ValueError(f"outputs gives {name!r} a faulty pattern: {error}") from None
        if expression.groups > 1:
            raise ValueError(
                f"outputs gives {name!r} a pattern with {expression.groups} groups; expected one, "
                "around the value. Write any other as (?:...)."
            )
        return cls(os.fspath(file), expression)

    @property
    def place(self) -> str:
        return "its output" if self.file == OUTPUT_FILE else self.file


def as_patterns(outputs: Any) -> dict[str, Pattern]:
    """Return the checked argument `outputs`, if it is no function."""
    if not isinstance(outputs, Mapping) or not outputs:
        raise ValueError(
            "outputs must map each name to a pattern, or be a function of the folder; got "
            f"{outputs!r}"
        )
    if FOLDER in outputs:
        raise ValueError(f"outputs cannot name {FOLDER!r}, which says where each design ran")
    return {str(name): Pattern.of(name, given) for name, given in outputs.items()}


def read_outputs(
    patterns: Mapping[str, Pattern], folder: Path, numeric: Collection[str]
) -> dict[str, Any]:
    """Return each pattern's last match, as a number if it is one. The `numeric` ones must be."""
    texts: dict[str, str] = {}
    outputs: dict[str, Any] = {}
    for name, pattern in patterns.items():
        if pattern.file not in texts:
            texts[pattern.file] = _text_of(folder, pattern.file)
        matches = pattern.expression.findall(texts[pattern.file])
        if not matches:
            raise NoResult(f"has nothing in {pattern.place} that matches the pattern for {name!r}")
        number = as_number(matches[-1])
        if number is None and name in numeric:
            raise NoResult(f"gave {matches[-1][:60]!r} for {name!r}, which is no number")
        outputs[name] = matches[-1] if number is None else number
    return outputs


def as_number(text: str) -> float | None:
    """Return the number that a program has written, or None if the text is none."""
    text = text.strip().rstrip(",;")
    if fortran := _FORTRAN.fullmatch(text):
        text = f"{fortran[1]}e{fortran[2] or fortran[3]}"
    try:
        return None if "_" in text else float(text)
    except ValueError:
        return None


def _text_of(folder: Path, file: str) -> str:
    try:
        data = (folder / file).read_bytes()
    except FileNotFoundError:
        raise NoResult(f"wrote no file {file}") from None
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16" if is_wide else "utf-8-sig", "replace").replace("\r\n", "\n")
