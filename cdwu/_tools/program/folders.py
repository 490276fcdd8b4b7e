"""Each evaluation's folder. A mark in it says whose it is, and no other folder is ever removed."""

import itertools
import json
import os
import shutil
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

MARK = ".cdwu-evaluation.json"


class Mark(NamedTuple):
    """Which evaluation a folder is of."""

    # None for a call that is part of no run.
    run_key: str | None
    id: int
    design: str
    has_worked: bool = False

    @classmethod
    def of(cls, folder: Path) -> "Mark | None":
        """Return a folder's mark; None if it has none, is a link, or has been renamed."""
        if folder.is_symlink():
            return None
        try:
            fields = json.loads((folder / MARK).read_text(encoding="utf-8"))
            return cls(**fields["mark"]) if fields["name"] == folder.name else None
        except (OSError, ValueError, TypeError, KeyError):
            return None

    def put_in(self, folder: Path) -> None:
        text = json.dumps({"name": folder.name, "mark": self._asdict()})
        (folder / MARK).write_text(text, encoding="utf-8")


def new_folder(root: Path, mark: Mark) -> Path:
    """Make an empty folder, named by the evaluation's id, with -2 and so on if that is taken.

    The folder of this very evaluation is replaced: a resumed run makes again what it had not saved.
    """
    root.mkdir(parents=True, exist_ok=True)
    name = "call" if mark.run_key is None else str(mark.id)
    for number in itertools.count(1):
        folder = root / (name if number == 1 else f"{name}-{number}")
        earlier = Mark.of(folder)
        if mark.run_key and earlier is not None and earlier._replace(has_worked=False) == mark:
            shutil.rmtree(folder, ignore_errors=True)
        with suppress(FileExistsError):
            folder.mkdir()
            break
    mark.put_in(folder)
    return folder


class Tidier:
    """Removes the folders of one run, those from before a resume included."""

    def __init__(self, root: Path, run_key: str) -> None:
        self._root = root
        self._run_key = run_key
        # The names of the folders that stay for good, so that each is read only once.
        self._staying: set[str] = set()

    def __call__(self, n_ended: int, wanted: Collection[str]) -> None:
        """Remove those of the first `n_ended` evaluations that have worked, unless `wanted`."""
        names = set(os.listdir(self._root)) if self._root.is_dir() else set()
        names -= {os.path.basename(path) for path in wanted if path}
        for name in names - self._staying:
            number = name.partition("-")[0]
            if not number.isdecimal() or int(number) >= n_ended:
                continue
            mark = Mark.of(self._root / name)
            if mark is not None and mark.run_key == self._run_key and mark.has_worked:
                shutil.rmtree(self._root / name, ignore_errors=True)
            else:
                self._staying.add(name)
