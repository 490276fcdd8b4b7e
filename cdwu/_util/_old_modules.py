"""A pickle names the module of its class, so released modules that have moved stay importable."""

import sys

_MOVED_TO = {
    "_cone": "_measures._cone",
    "_dominance": "_measures._dominance",
    "_evaluation": "_running._evaluation",
    "_result": "_engine._result",
}


def register_old_modules() -> None:
    for old, new in _MOVED_TO.items():
        sys.modules[f"cdwu.{old}"] = sys.modules[f"cdwu.{new}"]
