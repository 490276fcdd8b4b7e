# Sketches: points whose squared distances estimate the shares of distances.pxi.
#
# They hold for any table, and take time in proportion to the items. With random signs u and v for
# each item, an axis holds
#
#   BY_PAIRS      the sum of u[a] * v[b] over all items a before b
#   BY_LEGS       the sum of u[a] * u[b] over all legs
#   BY_AMOUNTS    the sum of u[a] * sqrt(amount[a] / total)
#
# What two plans share cancels, and the mean squared difference is in proportion to the rest. For
# amounts it is 1 - sum(sqrt(a b)), which is the share itself for subsets of one size, or else less.
#
# Uses: base, plans/brood, plans/distances

cdef enum:
    # The sums of so many axes stay in registers.
    SKETCH_BLOCK = 32
    SKETCH_VECTORS = 4

cdef struct Sketching:
    int measure
    const double* X       # IN (n, width)
    intp n
    intp width
    const float* signs    # IN (width, n_axes) u, and for BY_PAIRS then v
    intp n_axes           # a multiple of SKETCH_BLOCK
    double scale
    double* points        # OUT (n, n_axes)

cdef struct Sums:
    Floats[SKETCH_VECTORS] parts


@cython.callspec("INLINED")
cdef inline Sums zero_sums(bint wide) noexcept nogil:
    cdef Sums sums
    cdef intp k
    for k in range(SKETCH_VECTORS):
        sums.parts[k] = all_of(0, wide)
    return sums


@cython.callspec("INLINED")
cdef inline const float* signs_of(
    const Sketching* job, const float* block, double item
) noexcept nogil:
    return block + min(<uint32_t><int32_t>clip(item, 0, INT32_MAX), job.width - 1) * job.n_axes


@cython.callspec("INLINED")
cdef inline Sums sums_of_pairs(
    const Sketching* job, const double* x, const float* block, bint wide
) noexcept nogil:
    cdef Sums sums = zero_sums(wide)
    cdef Sums earlier = zero_sums(wide)
    cdef const float* u
    cdef const float* v
    cdef intp place, k
    for place in range(job.width):
        u = signs_of(job, block, x[place])
        v = u + job.width * job.n_axes
        for k in range(SKETCH_VECTORS):
            sums.parts[k] = plus(sums.parts[k], times(earlier.parts[k], load(v + k * LANES)))
            earlier.parts[k] = plus(earlier.parts[k], load(u + k * LANES))
    return sums


@cython.callspec("INLINED")
cdef inline Sums sums_of_legs(
    const Sketching* job, const double* x, const float* block, bint wide
) noexcept nogil:
    cdef Sums sums = zero_sums(wide)
    cdef const float* previous = signs_of(job, block, x[job.width - 1])
    cdef const float* u
    cdef intp place, k
    for place in range(job.width):
        u = signs_of(job, block, x[place])
        for k in range(SKETCH_VECTORS):
            sums.parts[k] = plus(
                sums.parts[k], times(load(u + k * LANES), load(previous + k * LANES))
            )
        previous = u
    return sums


@cython.callspec("INLINED")
cdef inline Sums sums_of_amounts(
    const Sketching* job,
    const double* x,
    const float* block,
    double* total,    # OUT of the amounts
    bint wide,
) noexcept nogil:
    """The used items are first marked in a word, as a test of each would be mispredicted."""
    cdef Sums sums = zero_sums(wide)
    cdef Floats root
    cdef double summed = 0
    cdef uint64_t used
    cdef intp word, first, item, k
    for word in range(groups_of(job.width, ITEMS_PER_WORD)):
        first = word * ITEMS_PER_WORD
        used = 0
        for k in range(min(<intp>ITEMS_PER_WORD, job.width - first)):
            used |= <uint64_t>(x[first + k] > 0) << k
        while used:
            item = first + lowest_bit(used)
            used &= used - 1
            summed += x[item]
            root = all_of(1 if x[item] == 1 else <float>sqrt(x[item]), wide)
            for k in range(SKETCH_VECTORS):
                sums.parts[k] = plus(
                    sums.parts[k], times(root, load(block + item * job.n_axes + k * LANES))
                )
    total[0] = summed
    return sums


@cython.callspec("INLINED")
cdef inline void sketch_block(void* data, intp item, int worker, bint wide) noexcept nogil:
    """Write one block of axes for all the rows."""
    cdef Sketching job = (<Sketching*>data)[0]
    cdef const float* block = job.signs + item * SKETCH_BLOCK
    cdef float[SKETCH_BLOCK] stored
    cdef Sums sums
    cdef double total = 1
    cdef double scale
    cdef intp row, k
    for row in range(job.n):
        if job.measure == BY_PAIRS:
            sums = sums_of_pairs(&job, job.X + row * job.width, block, wide)
        elif job.measure == BY_LEGS:
            sums = sums_of_legs(&job, job.X + row * job.width, block, wide)
        else:
            sums = sums_of_amounts(&job, job.X + row * job.width, block, &total, wide)
        scale = job.scale / sqrt(total) if total > 0 else 0
        for k in range(SKETCH_VECTORS):
            store(&stored[k * LANES], sums.parts[k])
        for k in range(SKETCH_BLOCK):
            job.points[row * job.n_axes + item * SKETCH_BLOCK + k] = stored[k] * scale


cdef extern from *:
    "CDWU_LOOP(SKETCH_ONE_BLOCK, sketch_block)"
    Loop SKETCH_ONE_BLOCK


def sketch_plans(cnp.ndarray X not None, int measure, cnp.ndarray signs not None, double scale):
    """Return the sketches of some plans, times `scale`. `signs` is of single precision."""
    cdef Sketching job
    job.measure = measure
    job.X = matrix(X, ANY, ANY)
    job.n = X.shape[0]
    job.width = X.shape[1]
    cdef intp n_signed = 2 * job.width if measure == BY_PAIRS else job.width
    job.signs = <float*>data_of(signs, cnp.NPY_FLOAT, 2, n_signed, ANY)
    job.n_axes = signs.shape[1]
    job.scale = scale
    if job.n_axes % SKETCH_BLOCK:
        raise ValueError(f"a sketch's axes come in blocks of {<int>SKETCH_BLOCK}")
    cdef cnp.ndarray points = new_matrix(job.n, job.n_axes)
    job.points = <double*>points.data
    cdef intp item
    with nogil:
        for item in range(job.n_axes // SKETCH_BLOCK):
            run_item(SKETCH_ONE_BLOCK, &job, item, 0)
    return points
