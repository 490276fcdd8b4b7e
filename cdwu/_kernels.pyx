"""The compiled core. Its callers check values; it checks only what could corrupt memory."""

cimport cython
cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from cython.parallel cimport parallel, threadid
from libc.float cimport DBL_MAX, DBL_MIN
from libc.math cimport (
    INFINITY, M_LN2, M_PI, M_PI_2, NAN, atan2, copysign, cos, exp, fabs, floor, frexp, ldexp, pow,
    rint, sin, sqrt, tan,
)
from libc.stdint cimport (
    INT32_MAX, INT64_MAX, INT64_MIN, SIZE_MAX, UINT64_MAX, int64_t, uint32_t, uint64_t,
)
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memmove, memset

from ._primitives cimport *

cnp.import_array()

OPENMP = bool(HAS_OPENMP)

# The vector variants, after the portable one.
cdef enum:
    AVX2 = 1
    AVX512 = 2

# The loops that have vector variants or that threads share; see _variants.pxi.
cdef enum Loop:
    ACCOUNT_FOR_PICK
    BOUND_SCORES
    DRAW_SHORTLIST
    EVALUATE_ROWS
    FIND_GOOD_PAIR
    FIND_NEAREST
    FIND_NEIGHBOURS
    IMPROVE_ANCHORS
    LOAD_TILES
    MAKE_CHILDREN
    MEASURE_ANGLES
    ORDER_BITS_BY_RANK
    PICK_ROUGHLY
    PLACE_OFFSPRING
    PLANT_LEAF
    RAISE_RANKS
    RANK_WITHIN
    REFRESH_LEAF
    SEARCH_PAIRS
    SORT_BUCKETS
    SPLIT_LEVEL
    SPREAD_SUMS
    SWEEP

include "_arrays.pxi"
include "_team.pxi"
include "_sort.pxi"
include "_kd_order.pxi"
include "_dominance.pxi"
include "_dominance_plane.pxi"
include "_dominance_stairs.pxi"
include "_bitsets.pxi"
include "_dominance_blocks.pxi"
include "_cone.pxi"
include "_tiles.pxi"
include "_nearest.pxi"
include "_seed_pair.pxi"
include "_seed_pair_search.pxi"
include "_maxmin_dense.pxi"
include "_maxmin_rough.pxi"
include "_maxmin_leaves.pxi"
include "_maxmin_lazy.pxi"
include "_maxmin.pxi"
include "_crowding.pxi"
include "_survival.pxi"
include "_variation.pxi"
include "_band.pxi"
include "_band_mating.pxi"
include "_problems.pxi"
include "_variants.pxi"
