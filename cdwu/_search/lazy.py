"""The one place where the search reaches up: to the report, old files, and a model to run.

Each import waits for its first use, so that the search loads and runs without them.
"""

from collections.abc import Mapping
from typing import Any

from .._util.files import FilePath


def comparison_frame(result: Any, shortlist: Any) -> Any:
    """Return the DataFrame of `Result.compare`."""
    from .._tools import report

    return report.comparison_frame(report.run_study(result, shortlist))


def summary_html(result: Any, shortlist: Any) -> str:
    """Return what a notebook shows for a `Result`."""
    from .._tools import report

    return report.summary_html(report.run_study(result, shortlist))


def write_report(
    result: Any,
    shortlist: Any,
    troubles: tuple[str, ...],
    path: FilePath,
    title: str,
    settings: Mapping[str, object],
) -> None:
    """Write the page of `Result.report`."""
    from .._tools import report

    report.write_run_report(result, shortlist, troubles, path, title, settings)


def verify(
    result: Any, model: Any, uncertainty: Any, n: int, seed: int | None, running: Mapping[str, Any]
) -> Any:
    """Return the `Result` of `Result.verify`."""
    from .running import verify

    return verify.verify(result, model, uncertainty, n, seed, **running)


def upgraded(contents: Any) -> Any:
    """Return the `Contents` of an earlier version's checkpoint in today's format."""
    from .._compat import old_checkpoints

    return old_checkpoints.upgraded(contents)
