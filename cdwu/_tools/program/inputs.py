"""What a program is given: its command, and the files in its folder, with {{ name }} filled in.

A value is put in once and as plain text, so nothing in it is ever filled in or split.
"""

import codecs
import os
import re
import shutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._search import Mixture, Space, Subset
from ..._util.delimited import cell_text
from ..._util.types import Floats

_PLACE = re.compile(r"\{\{\s*([^{}\r\n]*?)\s*\}\}")
_ENDS_A_WORD = re.compile(r"""[\s,;"']""")
# Windows gives these to its shell, which would read a value as commands.
_SHELL_SCRIPTS = (".bat", ".cmd")


def names_in(text: str) -> list[str]:
    """Return the name in each {{ name }}."""
    return _PLACE.findall(text)


def filled(text: str, values: Mapping[str, Any]) -> str:
    """Return the text with each {{ name }} replaced by that value."""
    return _PLACE.sub(lambda place: _as_text(values[place[1]]), text)


def _as_text(value: Any) -> str:
    if isinstance(value, list):
        return " ".join(map(_as_word, value))
    # A float keeps its point: in Fortran's fixed formats, "2" may be read as 0.02.
    return repr(float(value)) if isinstance(value, float) else cell_text(value)


def _as_word(item: Any) -> str:
    """Return an item of a list, quoted if need be as in CSV and Fortran's list-directed input."""
    text = _as_text(item)
    if _ENDS_A_WORD.search(text):
        return '"' + text.replace('"', '""') + '"'
    return text


def values_of(space: Space, x: Floats) -> dict[str, Any]:
    """Return what each name stands for in a design. A subset stands for its members."""
    values = space.values(x)
    for slot in space.plans:
        if isinstance(slot.variable, Subset):
            values[slot.name] = slot.variable._listed(x[slot.columns])
        elif isinstance(slot.variable, Mixture):
            values.update(zip(space.table_headers[slot.name], values[slot.name], strict=True))
    return values


def values_given(design: Mapping[str, Any]) -> dict[str, Any]:
    """Do as `values_of` for a user's design: a row from `ask` or of a table, or a dictionary."""
    space = getattr(design, "_space", None)
    if isinstance(space, Space) and np.ndim(design) == 1:  # type: ignore[arg-type]
        return values_of(space, np.asarray(design))
    values: dict[str, Any] = {}
    for name, value in dict(design).items():
        if isinstance(value, Mapping):
            values.update({f"{name}.{part}": amount for part, amount in value.items()})
        elif isinstance(value, list | tuple | np.ndarray) and np.ndim(value) == 1:
            values[name] = list(value)
            if any(isinstance(each, bool | np.bool_) for each in value):
                raise ValueError(f"{name} has a flag for each item; give a list of its members")
        else:
            values[name] = value
    mixtures: dict[str, list[Any]] = {}
    for name, value in values.items():
        mixture, dot, _ = str(name).partition(".")
        if dot:
            mixtures.setdefault(mixture, []).append(value)
    return mixtures | values


class InputFile(NamedTuple):
    """A file or a folder that each evaluation gets."""

    source: Path
    # Its path within the evaluation's folder.
    name: str
    # A template's text, and how it was encoded. None for what is copied as it is.
    text: str | None = None
    encoding: str = "utf-8"

    @classmethod
    def of(cls, role: str, given: Any, base: Path) -> "InputFile":
        """Find one of the "templates" or the "files". A template is read now, for the whole run."""
        if not isinstance(given, str | os.PathLike):
            raise ValueError(f"{role} must be a list of paths, and has {given!r}")
        path = Path(given)
        source = Path(os.path.abspath(base / path))
        if not (source.is_file() or (role == "files" and source.is_dir())):
            raise ValueError(f"{role} has {os.fspath(given)!r}, but there is no file {source}")
        is_below = not path.is_absolute() and ".." not in path.parts and bool(path.parts)
        name = path.as_posix() if is_below else source.name
        if role == "files":
            return cls(source, name)
        data = source.read_bytes()
        encoding = "utf-8"
        if data.startswith(codecs.BOM_UTF16_LE):
            encoding = "utf-16-le"
        elif data.startswith(codecs.BOM_UTF16_BE):
            encoding = "utf-16-be"
        # Any byte that is no text comes back as it was, and so do the ends of the lines.
        return cls(source, name, data.decode(encoding, "surrogateescape"), encoding)

    def put_in(self, folder: Path, values: Mapping[str, Any]) -> None:
        """Write it into an evaluation's folder."""
        target = folder / self.name
        target.parent.mkdir(parents=True, exist_ok=True)
        if self.text is not None:
            target.write_bytes(filled(self.text, values).encode(self.encoding, "surrogateescape"))
            shutil.copymode(self.source, target)
        elif self.source.is_dir():
            shutil.copytree(self.source, target, dirs_exist_ok=True)
        else:
            shutil.copy(self.source, target)


def input_files(templates: Iterable[Any], files: Iterable[Any], base: Path) -> list[InputFile]:
    """Return the checked inputs. Templates come last, to replace their copies in any folder."""
    inputs = []
    for role, paths in (("files", files), ("templates", templates)):
        listed = [paths] if isinstance(paths, str | os.PathLike) else paths
        inputs += [InputFile.of(role, path, base) for path in listed]
    names = [each.name for each in inputs]
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"two of the templates and files would both be named {name!r}")
    return inputs


def as_command(given: Any) -> list[str]:
    """Return the checked words of a command."""
    is_list = isinstance(given, Sequence) and not isinstance(given, str | bytes) and len(given) > 0
    if not is_list or not all(isinstance(word, str | os.PathLike) for word in given):
        raise ValueError(
            'command must be a list with the program and each of its arguments, as in ["ngspice", '
            f'"-b", "deck.cir"], since no shell splits it; got {given!r}'
        )
    command = [os.fspath(word) for word in given]
    if names_in(command[0]):
        raise ValueError(f"the program's own name, {command[0]!r}, cannot depend on the design")
    is_script = os.name == "nt" and command[0].lower().endswith(_SHELL_SCRIPTS)
    if is_script and any(map(names_in, command)):
        raise ValueError(f"a shell reads the arguments of {command[0]}; put values in a template")
    return command


def find_program(word: str, inputs: Sequence[InputFile], base: Path) -> str:
    """Return the program's whole path; or its path in each folder, if it is among the inputs."""
    for each in inputs:
        if Path(word) == Path(each.name) and os.access(each.source, os.X_OK):
            return each.name
    has_folder = os.path.dirname(word) != ""
    found = shutil.which(base / word if has_folder else word)
    if found is not None:
        return os.path.abspath(found)
    if not (base / word).is_file():
        place = f"in {base}" if has_folder else "on the PATH"
        raise ValueError(f"the program {word!r} was not found {place}")
    if has_folder or not os.access(base / word, os.X_OK):
        raise ValueError(
            f"{word!r} is not executable; make it so, or put its interpreter before it"
        )
    raise ValueError(f"the program {word!r} was not found on the PATH; write './{word}'")
