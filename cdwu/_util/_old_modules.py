"""A pickle names the module of its class, so released modules that have moved stay importable."""

import sys

_MOVED_TO = {
    "_cone": "_measures._cone",
    "_dominance": "_measures._dominance",
    "_evaluation": "_running._evaluation",
    "_opening": "_engine._opening",
    "_optimizer": "_engine._optimizer",
    "_result": "_record._result",
    "_run": "_engine._old_pickles",
    "_search": "_engine._old_pickles",
    "_settings": "_engine._old_pickles",
    "_types": "_util._types",
}


def register_old_modules() -> None:
    for old, new in _MOVED_TO.items():
        sys.modules[f"cdwu.{old}"] = sys.modules[f"cdwu.{new}"]
    # This class is gone from a module that stayed.
    vars(sys.modules["cdwu._methods._base"])["Context"] = sys.modules["cdwu._search"].Context
