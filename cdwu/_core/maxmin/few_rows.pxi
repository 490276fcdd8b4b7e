# The greedy for few rows or few picks: in single precision if that can decide, or else in double.
#
# Uses: base, geometry/tiles, maxmin/dense, maxmin/rough

cdef int pick_densely(
    Team* team, const Designs* designs, const row_t* rows, intp n, Picks* picks, Item rival
) except -1 nogil:
    cdef Dense dense
    cdef intp i
    open_dense(team, &dense, designs, n)
    load_candidates(team, &dense, rows, n)
    if try_picking_roughly(team, &dense, picks, rival):
        return 0
    for i in range(picks.count):
        run_item(ACCOUNT_FOR_PICK, &dense, picks.rows[i], 0)
        check_signals_between_picks(team, &dense, i)
    return pick_while_ahead(team, &dense, picks, rival)
