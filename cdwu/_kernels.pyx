"""The compiled core. Its callers check values; it checks only what could corrupt memory."""

cimport cython
cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from cython.parallel cimport parallel, threadid
from libc.float cimport DBL_EPSILON, DBL_MAX, DBL_MIN
from libc.math cimport (
    INFINITY, M_LN2, M_PI, M_PI_2, NAN, atan2, copysign, cos, exp, fabs, floor, frexp, ldexp,
    log10, pow, rint, sin, sqrt, tan,
)
from libc.stdint cimport (
    INT32_MAX, INT64_MAX, INT64_MIN, SIZE_MAX, UINT64_MAX, int32_t, int64_t, uint32_t, uint64_t,
)
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memmove, memset

cnp.import_array()

# Each file names the earlier ones that it uses, and tests/core/test_structure.py holds it to that.

# Arrays, vector variants, threads and sorting.
include "_core/base/primitives.pxi"
include "_core/base/arrays.pxi"
include "_core/base/variants.pxi"
include "_core/base/team.pxi"
include "_core/base/sort.pxi"

# Cone angles, k-d order, nearest neighbours and the spanning tree.
include "_core/geometry/kd_order.pxi"
include "_core/geometry/cone.pxi"
include "_core/geometry/tiles.pxi"
include "_core/geometry/nearest.pxi"
include "_core/geometry/spanning_tree.pxi"

# Ranks, strengths and crowding.
include "_core/dominance/order.pxi"
include "_core/dominance/plane.pxi"
include "_core/dominance/staircases.pxi"
include "_core/dominance/bitsets.pxi"
include "_core/dominance/blocks.pxi"
include "_core/dominance/analysis.pxi"
include "_core/dominance/crowding.pxi"

# The seed pair and the greedy max-min selection.
include "_core/maxmin/bounds.pxi"
include "_core/maxmin/bytes.pxi"
include "_core/maxmin/pairs.pxi"
include "_core/maxmin/pair_scan.pxi"
include "_core/maxmin/pair_search.pxi"
include "_core/maxmin/sphere.pxi"
include "_core/maxmin/seed_pair.pxi"
include "_core/maxmin/dense.pxi"
include "_core/maxmin/forest.pxi"
include "_core/maxmin/leaves.pxi"
include "_core/maxmin/lazy.pxi"
include "_core/maxmin/greedy.pxi"

# Variation, selections that cover the front, survival and the built-in problems.
include "_core/evolution/variation.pxi"
include "_core/evolution/kinds.pxi"
include "_core/evolution/differential.pxi"
include "_core/evolution/contenders.pxi"
include "_core/coverage/outcomes.pxi"
include "_core/coverage/cells.pxi"
include "_core/coverage/covering.pxi"
include "_core/evolution/survival.pxi"
include "_core/evolution/problems.pxi"

# Orders, subsets and mixtures. The first file has the words.
include "_core/plans/brood.pxi"
include "_core/plans/orders.pxi"
include "_core/plans/subsets.pxi"
include "_core/plans/effects.pxi"
include "_core/plans/mixtures.pxi"
include "_core/plans/distances.pxi"
include "_core/plans/sketches.pxi"

# What DWU() keeps in a run. The last file has the steps.
include "_core/thinning/surface.pxi"
include "_core/thinning/lag.pxi"
include "_core/thinning/box_tree.pxi"
include "_core/thinning/squares.pxi"
include "_core/thinning/neighbours.pxi"
include "_core/thinning/scores.pxi"
include "_core/thinning/thinning.pxi"
include "_core/thinning/candidates.pxi"
include "_core/thinning/kept.pxi"
include "_core/thinning/members.pxi"
include "_core/thinning/generation.pxi"

# The scouts' descents. The first file has the words, and the last the steps.
include "_core/scouts/scout.pxi"
include "_core/scouts/model.pxi"
include "_core/scouts/bearings.pxi"
include "_core/scouts/descent.pxi"

# pymoo's operators, at any of their settings.
include "_core/operators/sbx_and_pm.pxi"
include "_core/operators/tournaments.pxi"
include "_core/operators/twins.pxi"
include "_core/operators/niching.pxi"

# Band's bookkeeping.
include "_core/band/lines.pxi"
include "_core/band/swaps.pxi"
include "_core/band/mating.pxi"
include "_core/band/outposts.pxi"

# What a run remembers of its evaluations.
include "_core/record/keys.pxi"
include "_core/record/elites.pxi"
include "_core/record/fallbacks.pxi"
include "_core/record/improving.pxi"

# Noise and tolerances.
include "_core/scatter/pooling.pxi"
include "_core/scatter/algebra.pxi"
include "_core/scatter/patch.pxi"
include "_core/scatter/margins.pxi"
include "_core/scatter/pairs.pxi"

OPENMP = bool(HAS_OPENMP)
