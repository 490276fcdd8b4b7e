"""A study file's keys as the flags that they are named after."""

import argparse
from typing import Any

from ..._search import Cone, Method, check_options
from ..study import StudyFile
from ..study.keys import PREFERENCES
from . import arguments as shared

# If one of such a group is given as a flag, the study's keys for the others no longer hold.
_ALTERNATIVES = (("axis", "target"), ("tolerance", "margin"), ("workers", "scheduler"))


def preferences_in(study: StudyFile) -> tuple[Cone | None, Method]:
    """Return the study's cone and method."""
    flags = argparse.Namespace(**dict.fromkeys(PREFERENCES) | study.preferences)
    names = study.goals["objectives"]
    return shared.cone_from(flags, names), shared.method_from(flags, names)


def with_study(args: argparse.Namespace, study: StudyFile) -> argparse.Namespace:
    """Return the flags of `cdwu run` with the study's keys for their defaults."""
    with study.blamed():
        cone, method = preferences_in(study)
        check_options(study.space, cone=cone, method=method, **study.goals)
    keys: dict[str, Any] = study.search | study.preferences | study.running
    keys["keeps_history"] = keys.pop("history", False)
    overridden = [group for group in _ALTERNATIVES if any(getattr(args, key) for key in group)]
    if args.method not in (None, "band"):
        overridden.append(("tolerance", "margin"))
    for group in overridden:
        keys = {key: value for key, value in keys.items() if key not in group}
    merged: argparse.Namespace = args.parse_again(argparse.Namespace(line=args.line, **keys))
    return merged
