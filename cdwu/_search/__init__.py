"""The middle floor: the search, from the space of designs up to `minimize`.

This module is its one interface. The tools import only the names below, so all else in these
folders may change without them. The search reaches up to a tool only in `lazy.py`.
"""

from .engine.engine import Engine
from .engine.options import DEFAULT_MAX_EVALS, PLAIN_OPTIONS, Options, check_options
from .engine.result import (
    Population,
    Result,
    conditions_of,
    family_count,
    legend_of,
    pool_of,
    sample_of,
    scatter_columns,
    table_of,
)
from .fallbacks.conditions import condition_of
from .fallbacks.kept import Tally
from .fallbacks.pool import least_to_trust
from .fallbacks.pricing import Yardstick, yardstick_of
from .measures.compromise import most_balanced
from .measures.cone import (
    Cone,
    as_cone,
    check_ideal_and_nadir,
    check_objective_count,
    completed_by,
    geometry_of,
    inside,
    lacks_ideal_or_nadir,
)
from .measures.controller import ConeController, Exploration
from .measures.dispersion import (
    MOST_ONE_HOT,
    choice_points,
    igd,
    maxmin_select,
    spans_of,
    uniformity,
)
from .measures.dominance import (
    DominanceStrength,
    covered,
    crowding_distance,
    dominance_strength,
    first_front,
    pareto_rank,
)
from .measures.elites import no_elites
from .measures.normalisation import estimate_ideal_and_nadir
from .measures.penalties import codes_at_ends
from .methods import BY_NAME, DWU, NSGA2, Band, Mating, Method, Request, as_method
from .methods.select import Selection, select, select_with_remarks
from .methods.steering import Steering
from .proposers.breeder import Breeder
from .record.evaluations import Evaluations
from .record.goals import EQUALITY_TOLERANCE, Limits, as_limits
from .record.legend import OUR_COLUMNS, as_frame
from .record.metric import Metric
from .record.outputs import FOLDER, Outputs, WithOthers
from .record.pending import UNASKED
from .record.proposal import Proposal, chosen_from
from .running.calls import TimedOut, evaluation
from .running.evaluation import EvaluationError
from .running.external import Assignment, ExternalModel, Work
from .running.minimize import RESULT_WARNING, minimize
from .running.objective import Objective, as_objective, pymoo_objective
from .running.optimizer import Optimizer
from .running.progress import ProgressBar
from .running.pymoo_problem import finite_if_infeasible, is_pymoo_problem
from .running.pymoo_variables import MixedVariables, Variables, is_mixed, order_of, variables_of
from .running.reaper import kill_with_descendants
from .running.replay import replayed
from .scatter.constants import CONFIDENT_MARGIN
from .scatter.readings import Moments
from .space import Choice, Integer, Mixture, Ordinal, Permutation, Real, Space, Subset
from .space.cells import TypedColumn, says_no_value
from .space.known import KnownDesigns, as_known_designs
from .space.made import excess_over_bounds, may_stray
from .space.plans.items import MOST_ITEMS
from .space.plans.plan import Plan

__all__ = [  # noqa: RUF022 (they are grouped by use)
    # The public names.
    "Band",
    "Choice",
    "Cone",
    "DWU",
    "DominanceStrength",
    "EvaluationError",
    "Integer",
    "Method",
    "Mixture",
    "NSGA2",
    "Optimizer",
    "Ordinal",
    "Permutation",
    "Population",
    "Real",
    "Result",
    "Subset",
    "crowding_distance",
    "dominance_strength",
    "evaluation",
    "igd",
    "maxmin_select",
    "minimize",
    "pareto_rank",
    "select",
    "uniformity",
    # Stating a problem, and checking a user's arguments.
    "BY_NAME",
    "DEFAULT_MAX_EVALS",
    "KnownDesigns",
    "Limits",
    "Objective",
    "MOST_ITEMS",
    "Options",
    "PLAIN_OPTIONS",
    "Plan",
    "Space",
    "TypedColumn",
    "as_cone",
    "as_known_designs",
    "as_limits",
    "as_method",
    "as_objective",
    "check_ideal_and_nadir",
    "check_objective_count",
    "says_no_value",
    # Running and selecting, and reading what comes out.
    "Metric",
    "OUR_COLUMNS",
    "ProgressBar",
    "RESULT_WARNING",
    "Selection",
    "as_frame",
    "legend_of",
    "sample_of",
    "select_with_remarks",
    # Families and fallbacks.
    "Tally",
    "Yardstick",
    "condition_of",
    "conditions_of",
    "family_count",
    "least_to_trust",
    "pool_of",
    "yardstick_of",
    # Noise and tolerances.
    "CONFIDENT_MARGIN",
    "Moments",
    "scatter_columns",
    "table_of",
    # A model that is a program.
    "Assignment",
    "ExternalModel",
    "FOLDER",
    "TimedOut",
    "WithOthers",
    "Work",
    "kill_with_descendants",
    # A run whose record is kept elsewhere.
    "UNASKED",
    "excess_over_bounds",
    "may_stray",
    "replayed",
    # Measures: arrays in, arrays out.
    "MOST_ONE_HOT",
    "choice_points",
    "codes_at_ends",
    "completed_by",
    "covered",
    "estimate_ideal_and_nadir",
    "first_front",
    "geometry_of",
    "inside",
    "lacks_ideal_or_nadir",
    "most_balanced",
    "spans_of",
    # pymoo's problems.
    "EQUALITY_TOLERANCE",
    "MixedVariables",
    "Variables",
    "finite_if_infeasible",
    "is_mixed",
    "is_pymoo_problem",
    "order_of",
    "pymoo_objective",
    "variables_of",
    # The parts of a run, for a tool whose library owns the loop.
    "Breeder",
    "ConeController",
    "Engine",
    "Evaluations",
    "Exploration",
    "Mating",
    "Outputs",
    "Proposal",
    "Request",
    "Steering",
    "check_options",
    "chosen_from",
    "no_elites",
]
