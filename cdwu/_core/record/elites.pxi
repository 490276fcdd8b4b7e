# A small table of a run's best objectives in each direction, and how far they beat an answer.
#
# Uses: base

cdef inline double summed_offsets(
    const double* f, const double* ideal, const double* scale, intp n_obj
) noexcept nogil:
    cdef double total = 0
    cdef intp m
    for m in range(n_obj):
        total += (f[m] - ideal[m]) * scale[m]
    return total


cdef inline intp slot_of(
    const double* f, const double* ideal, const double* scale, intp n_obj, int fineness,
    intp n_slots,
) noexcept nogil:
    """Hash the ratios between a row's objectives. A double's bits stand in for its logarithm."""
    cdef uint64_t first = 0, bits, cell = 0
    cdef intp m
    for m in range(n_obj):
        bits = bits_of(greater((f[m] - ideal[m]) * scale[m], 0.0) + 0.03125)
        if m == 0:
            first = bits
        else:
            cell = cell * 0x1003F + ((bits - first) >> (52 - fineness))
    return below(draw(cell, 0), n_slots)


def with_elites(
    cnp.ndarray table not None, cnp.ndarray F not None, cnp.ndarray violation, int fineness
):
    """A copy of the table, in which feasible rows of `F` replace worse ones of like direction.

    Row 0 is the ideal, and row 1 scales each objective. The others are slots, infinite if empty.
    Each doubling of a ratio between objectives is cut into 2 ** `fineness` directions.
    """
    cdef const double* rows = matrix(F, ANY, ANY)
    cdef intp i, n_obj = F.shape[1], n_slots = len(table) - 2
    cdef const double* unmet = optional_vector(violation, len(F))
    cdef const double* ideal = matrix(table, ANY, n_obj)
    if n_slots < 1 or not 0 <= fineness <= 52:
        raise ValueError("the table of elites has no slots, or a wrong fineness")
    cdef const double* scale = ideal + n_obj
    cdef cnp.ndarray after = new_matrix(n_slots + 2, n_obj)
    cdef const double* f
    cdef double* slot
    memcpy(after.data, ideal, (n_slots + 2) * n_obj * 8)
    for i in range(len(F)):
        if value_or_zero(unmet, i) == 0:
            f = rows + i * n_obj
            slot = <double*>after.data
            slot += n_obj * (2 + slot_of(f, ideal, scale, n_obj, fineness, n_slots))
            if slot[0] == INFINITY or (
                summed_offsets(f, ideal, scale, n_obj) < summed_offsets(slot, ideal, scale, n_obj)
            ):
                memcpy(slot, f, n_obj * 8)
    return after


def beaten_by(cnp.ndarray offsets not None, cnp.ndarray elites not None, double tied):
    """For each row of positive offsets, the largest factor by which one elite is better in all of
    them; at least 1. An offset of at most `tied` need only be matched, as it cannot be beaten."""
    cdef const double* rows = matrix(offsets, ANY, ANY)
    cdef intp i, r, m, n_obj = offsets.shape[1], n_elites = len(elites)
    cdef const double* others = matrix(elites, ANY, n_obj)
    cdef cnp.ndarray factors = new_vector(len(offsets), cnp.NPY_DOUBLE)
    cdef double best, least, own, theirs
    for i in range(len(offsets)):
        best = 1
        for r in range(n_elites):
            least = INFINITY
            for m in range(n_obj):
                own, theirs = rows[i * n_obj + m], others[r * n_obj + m]
                if own <= tied and theirs <= tied:
                    continue
                if own <= best * theirs:
                    break
                least = lesser(least, own / theirs)
            else:
                best = least if least < INFINITY else best
        (<double*>factors.data)[i] = best
    return factors


def shortfalls(cnp.ndarray F not None, cnp.ndarray targets not None):
    """For each target, the least amount that some row of `F` must lose in every objective to be
    no worse: the additive epsilon. It is negative if a row is better in all."""
    cdef const double* wanted = matrix(targets, ANY, ANY)
    cdef intp i, r, m, n_obj = targets.shape[1], n_rows = len(F)
    cdef const double* rows = matrix(F, ANY, n_obj)
    cdef cnp.ndarray amounts = new_vector(len(targets), cnp.NPY_DOUBLE)
    cdef double least, worst
    for i in range(len(targets)):
        least = INFINITY
        for r in range(n_rows):
            worst = -INFINITY
            for m in range(n_obj):
                worst = greater(worst, rows[r * n_obj + m] - wanted[i * n_obj + m])
            least = lesser(least, worst)
        (<double*>amounts.data)[i] = least
    return amounts
