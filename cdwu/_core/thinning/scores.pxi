# The rows that are being thinned, called members: their scores, and which of them may be dropped.
#
#   isolation      the squared distance from a member to its nearest neighbour
#   own factor     (1 + its scaled weight + lag_rate * its lag)**2
#   cell factor    max(1, the members in its cell / the most that a cell should hold)**8
#   score          isolation / (own factor * cell factor)
#
# The member with the least score adds the least variety. Isolation is a square, so these powers are
# twice those in docs/method.md, which speaks of distances.
#
# Uses: base, coverage/cells, thinning/box_tree, thinning/neighbours

# Which members may be dropped. Each rule allows more than the one before.
cdef enum DropRule:
    # Those on the front that share their outcome with another.
    FRONT_TWINS
    # Any but the last holder of a kept outcome, and the last that covers its cell.
    ALL_BUT_KEPT_AND_COVERING
    # Any but the last holder of a kept outcome.
    ALL_BUT_KEPT

cdef struct Member:
    double own_factor        # from its weight and its lag
    # As last found, so it may since have been dropped. With NO_SLOT, only a bound is known.
    Neighbour nearest
    row_t cell               # of its nearest centre, in objective space
    row_t outcome            # the first row that has its objectives
    char on_front            # whether its weight is 0
    char covers              # whether it counts as covering its cell

cdef struct Thinning:
    BoxTree tree
    Member* members          # (tree.n,) by slot
    # By outcome.
    row_t* n_holders         # the members left that have it
    const char* is_kept      # whether its last holder must survive
    # By cell.
    row_t[MOST_CELLS] n_in_cell     # the members left in it
    row_t[MOST_CELLS] n_covering    # those of them that cover it
    double[MOST_CELLS] cell_factor
    double cell_limit        # the most that a cell should hold
    bint looks_past_pair     # whether their next neighbours decide between two members alike
    # The state of one call of `drop_members`.
    DropRule rule
    intp n_to_drop
    int64_t stop_bits        # of the score at which to stop
    Entry* queue             # (2 * tree.n,) see thinning.pxi


cdef inline void update_cell_factor(
    Thinning* job,    # IN n_in_cell; OUT cell_factor
    intp cell,
) noexcept nogil:
    """Set the cell factor, max(1, n_in_cell / cell_limit)**8.

    It is steep, but finite: a near copy elsewhere still goes before the rows of a crowded cell.
    """
    cdef double excess = greater(job.n_in_cell[cell] / job.cell_limit, 1.0)
    cdef double squared = excess * excess
    cdef double fourth_power = squared * squared
    job.cell_factor[cell] = fourth_power * fourth_power


@cython.callspec("INLINED")
cdef inline bint may_drop(const Thinning* job, const Member* member) noexcept nogil:
    """Return whether the rule in force lets a member go. `&` and `|` save branches."""
    cdef row_t n_holders = job.n_holders[member.outcome]
    if job.rule == FRONT_TWINS:
        return member.on_front & (n_holders > 1)
    cdef bint is_last_of_kept = job.is_kept[member.outcome] & (n_holders == 1)
    cdef bint is_last_covering = member.covers & (job.n_covering[member.cell] == 1)
    cdef bint keeps_covering = job.rule == ALL_BUT_KEPT_AND_COVERING
    return not (is_last_of_kept | (is_last_covering & keeps_covering))


@cython.callspec("INLINED")
cdef inline double factor_of(const Thinning* job, const Member* member) noexcept nogil:
    """Return what a member's isolation is divided by, which is at least 1.

    A member that may not be dropped has 1. It still needs a score: when that is the least,
    `settle_pair` drops its neighbour.
    """
    if may_drop(job, member):
        return member.own_factor * job.cell_factor[member.cell]
    return 1


@cython.callspec("INLINED")
cdef inline double score_of(const Thinning* job, intp slot) noexcept nogil:
    """Return isolation / factor, from the neighbour that was last found."""
    cdef const Member* member = job.members + slot
    cdef double isolation = float_of(member.nearest.square_bits)
    return isolation / factor_of(job, member)


@cython.callspec("INLINED")
cdef inline void remove_member(
    Thinning* job,    # IN/OUT tree, and the counts by outcome and by cell
    intp slot,
) noexcept nogil:
    """Take a member out of the tree, its outcome and its cell."""
    cdef const Member* member = job.members + slot
    remove_slot(&job.tree, slot)
    job.n_holders[member.outcome] -= 1
    job.n_covering[member.cell] -= member.covers
    job.n_in_cell[member.cell] -= 1
    update_cell_factor(job, member.cell)
