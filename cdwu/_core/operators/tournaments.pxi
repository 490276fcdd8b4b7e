# NSGA-II's binary tournaments as pymoo holds them: between neighbours in shuffled lists of the
# rows, so that every row plays equally often.
#
# Uses: base, evolution/survival, operators/sbx_and_pm


cdef inline intp deal_row(intp* deck, intp n_rows, uint64_t stream, intp turn) noexcept nogil:
    """One step of a Fisher-Yates shuffle, which starts again after every `n_rows` turns."""
    cdef intp at = turn % n_rows, other = at + below(draw(stream, turn), n_rows - at)
    deck[at], deck[other] = deck[other], deck[at]
    return deck[at]


cdef cnp.ndarray new_deck(intp n_rows):
    cdef cnp.ndarray deck = new_vector(n_rows, cnp.NPY_INTP)
    cdef intp i
    for i in range(n_rows):
        (<intp*>deck.data)[i] = i
    return deck


def shuffled_rows(intp n_rows, uint64_t stream):
    cdef cnp.ndarray deck = new_deck(n_rows)
    cdef intp turn
    for turn in range(n_rows):
        deal_row(<intp*>deck.data, n_rows, stream, turn)
    return deck


def hold_shuffled_tournaments(
    cnp.ndarray F not None, cnp.ndarray fitness not None, bint by_dominance, uint64_t stream,
    intp n_children,
):
    """Enough pairs of parents for that many children. With `by_dominance`, two feasible rows are
    compared by their objectives in place of their levels. The first wins a tie."""
    cdef const double* values = matrix(F, ANY, ANY)
    cdef const double* keys = matrix(fitness, len(F), 2)
    cdef intp i, m, a, b, n_rows = len(F), n_obj = F.shape[1], n = 2 * groups_of(n_children, 2)
    if n_rows == 0:
        raise ValueError("there are no parents to breed from")
    cdef cnp.ndarray parents = new_vector(n, cnp.NPY_INTP), deck = new_deck(n_rows)
    cdef bint a_leads, b_leads
    stream = draw(stream, OPERATOR_SHUFFLE)
    for i in range(n):
        a = deal_row(<intp*>deck.data, n_rows, stream, 2 * i)
        b = deal_row(<intp*>deck.data, n_rows, stream, 2 * i + 1)
        a_leads, b_leads = keys[2 * a] < keys[2 * b], keys[2 * b] < keys[2 * a]
        if by_dominance and greater(keys[2 * a], keys[2 * b]) < INFEASIBLE_LEVEL:
            a_leads = b_leads = False
            for m in range(n_obj):
                a_leads |= values[a * n_obj + m] < values[b * n_obj + m]
                b_leads |= values[b * n_obj + m] < values[a * n_obj + m]
        if a_leads == b_leads:
            b_leads = keys[2 * b + 1] < keys[2 * a + 1]
        (<intp*>parents.data)[i] = b if b_leads else a
    return parents
