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
    INT32_MAX, INT64_MAX, INT64_MIN, SIZE_MAX, UINT64_MAX, int32_t, int64_t, uint32_t, uint64_t,
)
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memmove, memset

cnp.import_array()

# Each file names the earlier ones that it uses, and tests/core/test_structure.py holds it to that.
include "_core/base/contents.pxi"
include "_core/geometry/contents.pxi"
include "_core/dominance/contents.pxi"
include "_core/maxmin/contents.pxi"
include "_core/evolution/contents.pxi"
include "_core/band/contents.pxi"
include "_core/operators/contents.pxi"

OPENMP = bool(HAS_OPENMP)
