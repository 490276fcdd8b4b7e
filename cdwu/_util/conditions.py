"""The grammar of conditions such as cost<=500, for tables and results. They are never run."""

import operator
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from .wording import setting

COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<=": operator.le,
    ">=": operator.ge,
    "=": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
}
# The spellings of true and false, and the number that each stands for.
YES = {"1", "1.0", "true", "yes"}
NO = {"0", "0.0", "false", "no"}
TRUTHS = dict.fromkeys(YES, "1") | dict.fromkeys(NO, "0")


class Clause(NamedTuple):
    """A condition in its three parts, without their quotes."""

    name: str
    sign: str
    value: str


def split_condition(text: str, is_column: Callable[[str], bool]) -> Clause:
    """Return the parts of a condition. Raises ValueError if it does not have three."""
    splits = []
    for sign in re.finditer("|".join(COMPARISONS), text):
        name = _unquoted(text[: sign.start()])
        splits.append(Clause(name=name, sign=sign[0], value=text[sign.end() :].strip()))
    # A column's name may itself hold one of the signs.
    splits = [each for each in splits if is_column(each.name)] or splits
    if not splits or not splits[0].name or splits[0].value.startswith(("=", "<", ">")):
        raise ValueError(
            f"{setting('where', text)}: expected a column, one of = != < <= > >=, and a "
            "value; such as 'cost<=500'"
        )
    return splits[0]._replace(value=_unquoted(splits[0].value))


def several_conditions() -> str:
    """Return an example of how to give more than one."""
    return setting("where", ["a<1", "b>2"])


def _unquoted(text: str) -> str:
    text = text.strip()
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"`":
        return text[1:-1]
    return text
