# The margins that let a design meet all its checks at once, in all but a few virtual builds.
# `_search/scatter/trials.py` has the words.
#
# In scales, a build's worst excess is z = max over h of (excess[h] + change[h]) / scale[h]. If a
# builds may fail, the design is reliable when the (a + 1)-th greatest z is at most 0. That build is
# among the a + 1 worst of some check, so those are all that a trial keeps.
#
# Uses: base

cdef struct Tail:
    intp n_checks
    intp n_kept
    intp n_allowed
    const double* worst    # (n_checks, n_kept) changes, the greatest first
    const double* which    # (n_checks, n_kept) the numbers of their builds
    const double* scale    # (n_checks,) 0 for a check that the tolerances do not move


cdef double critical_excess(
    const Tail* tail,
    const double* excess,    # IN (n_checks,)
    intp* taken,             # scratch (n_checks,)
    double* failed,          # scratch (n_kept,)
) noexcept nogil:
    """The z of the first build that may not fail, by merging the lists; -inf if no check moves."""
    cdef intp h, top, i, n_failed = 0
    cdef double z, greatest, build
    memset(taken, 0, tail.n_checks * sizeof(intp))
    while True:
        top = -1
        greatest = -INFINITY
        for h in range(tail.n_checks):
            if tail.scale[h] > 0 and taken[h] < tail.n_kept:
                z = (excess[h] + tail.worst[h * tail.n_kept + taken[h]]) / tail.scale[h]
                if z > greatest:
                    top = h
                    greatest = z
        if top < 0:
            return greatest
        build = tail.which[top * tail.n_kept + taken[top]]
        taken[top] += 1
        for i in range(n_failed):
            if failed[i] == build:
                break
        else:
            if n_failed == tail.n_allowed:
                return greatest
            failed[n_failed] = build
            n_failed += 1


cdef void margins_of_design(
    const Tail* tail, const double* excess, intp* taken, double* failed, double* margins
) noexcept nogil:
    """Give each check the margin that it needs alone, and all the same number of scales more."""
    cdef intp h
    cdef double alone = -INFINITY
    for h in range(tail.n_checks):
        margins[h] = tail.worst[h * tail.n_kept + tail.n_allowed]
        if tail.scale[h] > 0:
            alone = greater((excess[h] + margins[h]) / tail.scale[h], alone)
    cdef double more = critical_excess(tail, excess, taken, failed) - alone
    for h in range(tail.n_checks):
        if more > 0:
            margins[h] += more * tail.scale[h]
        # The design itself must meet the checks too.
        margins[h] = greater(margins[h], 0.0)


def joint_margins(
    cnp.ndarray excess not None,
    cnp.ndarray trials not None,
    cnp.ndarray worst not None,
    cnp.ndarray which not None,
    cnp.ndarray scale not None,
    cnp.ndarray n_allowed not None,
):
    """Return the margins (n, H) of designs with this `excess`, each by one of the `trials` (n,).

    The other arrays have a row for each trial. `worst` and `which` are (t, H * k).
    """
    cdef const double* excesses = matrix(excess, len(trials), ANY)
    cdef intp n_checks = excess.shape[1], n_trials = len(scale)
    cdef const double* scales = matrix(scale, ANY, n_checks)
    cdef const double* changes = matrix(worst, n_trials, ANY)
    cdef intp width = worst.shape[1]
    cdef const double* builds = matrix(which, n_trials, width)
    cdef const intp* trial = row_numbers(trials, n_trials)
    cdef Tail tail
    tail.n_checks = n_checks
    tail.n_kept = width // n_checks
    cdef const intp* allowed = row_numbers(n_allowed, tail.n_kept)
    if len(n_allowed) != n_trials:
        raise ValueError("each trial needs a number of builds that may fail")

    cdef cnp.ndarray taken = new_vector(n_checks, cnp.NPY_INTP)
    cdef cnp.ndarray failed = new_vector(tail.n_kept, cnp.NPY_DOUBLE)
    cdef cnp.ndarray margins = new_matrix(len(trials), n_checks)
    cdef intp i
    for i in range(len(trials)):
        tail.n_allowed = allowed[trial[i]]
        tail.worst = changes + trial[i] * width
        tail.which = builds + trial[i] * width
        tail.scale = scales + trial[i] * n_checks
        margins_of_design(
            &tail,
            excesses + i * n_checks,
            <intp*>taken.data,
            <double*>failed.data,
            <double*>margins.data + i * n_checks,
        )
    return margins
