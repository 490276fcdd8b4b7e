"""What the tools that write tables of designs call their columns."""

import re
from typing import NamedTuple

from .table import Table, plain_name


class Tool(NamedTuple):
    """All but the name are patterns for a whole header or cell, in lower case."""

    name: str
    # A table is this tool's if each of these fits some column.
    marks: tuple[str, ...]
    # The variables, text included. If none is there, they are the numbers that are not outputs.
    inputs: str = ""
    outputs: str = ""
    # The columns that name a row, best first.
    ids: tuple[str, ...] = ()
    state: str = ""
    unfinished: str = ""
    # A flag that a row finished, and the count of steps that settles it where the flag is unset.
    done: str = ""
    steps: str = ""
    # Met at <= 0. The first pattern that fits any column is used.
    constraints: tuple[str, ...] = ()


_NUMBERED = r"[ _\[]?[0-9]+\]?"
_MLFLOW_UNFINISHED = "running|scheduled|failed|killed"

TOOLS = (
    Tool(
        "Optuna",
        marks=("params_.+", "value|values_.+|state"),
        inputs="params_.+",
        ids=("number",),
        state="state",
        unfinished=r"(trialstate\.)?(pruned|fail|running|waiting)",
        constraints=("system_attrs_constraints(:.+)?",),
    ),
    Tool(
        "Ray Tune",
        marks=("config/.+",),
        inputs="config/.+",
        ids=("trial_id",),
        state="status",
        unfinished="error|running|pending|paused",
        done="done",
        steps="training_iteration",
    ),
    Tool(
        "MLflow",
        marks=(r"params\..+",),
        inputs=r"params\..+",
        ids=(r"tags\.mlflow\.runname", "run_id"),
        state="status",
        unfinished=_MLFLOW_UNFINISHED,
    ),
    Tool(
        "MLflow's web page",
        marks=("run id", "source type", "status"),
        outputs="start time|duration",
        ids=("name", "run id"),
        state="status",
        unfinished=_MLFLOW_UNFINISHED,
    ),
    Tool("in:/out: files", marks=("in:.+",), inputs="in:.+"),
    Tool(
        "pymoo",
        marks=(f"x{_NUMBERED}", f"f{_NUMBERED}"),
        outputs=f"[fgh]{_NUMBERED}|cv({_NUMBERED})?|rank|crowding|n_gen|gen(eration)?",
        constraints=(f"cv({_NUMBERED})?", f"g{_NUMBERED}"),
    ),
)

# Whatever wrote the table, these record how a row came about, not what the design is.
BOOKKEEPING = re.compile(
    r"(.*[ _./:-])?((random|rand|rng)?seed|random[ _]?state|p?pid|process[ _-]?id|time[ _-]?stamp"
    r"|date([ _-]?time)?|unix[ _-]?time|(created|updated|started|finished|ended)[ _-]?(at|on))"
    r"([ _]?[0-9]*|[ _](ms|ns|utc))"
)
# These do too, if they hold the seconds since 1970, or a fraction of those.
TIME_NAME = re.compile(r".*(time|date|stamp|start|end|created|epoch|when).*|t|ts")
# And these, if they hold durations or times of day.
CLOCK_NAME = re.compile(
    r".*(duration|elapsed|(run|wall|cpu|total|start|end|finish)[ _-]?(time|clock)).*"
    r"|time|start(ed)?|end(ed)?|finish(ed)?|when|clock"
)
# 1 means good in these, where a violation of 1 is bad.
PASS_MARK = re.compile(
    r"(is[ _]?|(out:|user_attrs_|metrics\.))?"
    r"(feas(ible)?|valid|ok(ay)?|pass(ed)?|success(ful)?|succeeded|converged|accepted)\??"
)


def columns_like(table: Table, pattern: str) -> list[int]:
    names = map(plain_name, table.names)
    return [j for j, name in enumerate(names) if name and re.fullmatch(pattern, name)]


def tool_of(table: Table) -> Tool | None:
    fitting = (tool for tool in TOOLS if all(columns_like(table, mark) for mark in tool.marks))
    return next(fitting, None)
