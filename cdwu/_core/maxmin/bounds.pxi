# The core's one use of single precision for distances: ruling out pairs of rows.
#
# Offsets from a nearby centre are rounded to floats, so the error is in proportion to their
# squared lengths. Those are shrunk or stretched by the worst case, which makes each sum a
# guaranteed bound. What it cannot rule out is computed in double, as defined.
#
# Uses: base

cdef extern from "_core/maxmin/bounds.h" nogil:
    enum: POINTS "CDWU_POINTS"
    enum: BOUNDED_ROWS "CDWU_BLOCK"
    enum: STRIP "CDWU_STRIP"
    enum: MOST_STAGES "CDWU_MOST_STAGES"
    ctypedef struct Stages:
        intp count, size
    ctypedef struct Block:
        intp first_row, n_rows, n_var
        Stages stages
        intp patience
        const float* values
        const float* limit
        const float* weight
        const float* one
        intp n_labels
        const float* labels
        const float* label_squares
    ctypedef struct Points:
        (const float*)[POINTS] values
        (const float*)[POINTS] labels
        intp step
        float[POINTS] weight
        uint64_t[POINTS] hits
        float[POINTS][BOUNDED_ROWS] bounds
    bint find_hits(Block* block, Points* points, int wide)
    void centre_point(
        const double* source, const double* centre, intp n_var, Stages stages, double zoom,
        float scale, float* values, int wide,
    )


cdef inline double rounding_of_bounds(intp n_var) noexcept nogil:
    """A bound takes at most 3 * n_var + 12 roundings, each of 2^-24 of the two squared lengths."""
    return ldexp(4 * n_var + 16, -24)


cdef inline Stages stages_for(intp n_var) noexcept nogil:
    cdef intp size = LANES * groups_of(n_var, LANES * MOST_STAGES)
    return Stages(n_var // size if n_var >= 3 * size else 1, size)


cdef inline bint can_bound(double span, intp n_var) noexcept nogil:
    """Beyond these, squares overflow or vanish, or the roundings swamp the bound."""
    return 1e-100 < span < 1e100 and n_var <= 100000


@cython.callspec("INLINED")
cdef inline intp place_in_block(intp row, intp n_values) noexcept nogil:
    """Of a row's first value. Its value j is STRIP * j further on."""
    return (row & -STRIP) * n_values + (row & (STRIP - 1))
