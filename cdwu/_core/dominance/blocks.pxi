# Three or more objectives: compare blocks of 512 rows with bitsets.
#
# Blocks are the cells of a k-d tree, in order. So no row dominates one in an earlier block, most
# pairs of blocks are settled by their boxes, and the rest overlap in few objectives. A "slot" is
# a position in block order.
#
# Uses: base, geometry/kd_order, dominance/order, dominance/bitsets

cdef struct BlockScratch:
    BlockIndex index
    Probe* probes
    Bitset* found            # [BLOCK]
    int64_t* octet_sums      # [BLOCK_BYTES][256]: total value of each pattern of 8 rows
    int64_t* running_sums    # [objective][BLOCK + 1]: total value of the r lowest rows

cdef struct BlockWork:
    Blocks blocks
    Dominance* task
    row_t* place             # by slot
    BlockScratch* by_thread
    # Summing over the rows below each row.
    const int64_t* value     # by slot; NULL to count
    int64_t* total           # by slot
    int64_t* block_total     # what holds for a whole block
    int64_t* locks
    # Ranking.
    row_t* rank              # by slot
    row_t* least_rank        # by block
    row_t* targets
    row_t[BLOCK + 1] rank_after    # by bit: the least rank of a row above that one


cdef int build_blocks(Team* team, BlockWork* work) except -1 nogil:
    cdef Dominance* task = work.task
    cdef Blocks* blocks = &work.blocks
    cdef intp i, m, block, slot, n = task.n, n_obj = task.n_obj
    cdef row_t* column
    cdef Sorter sorter
    blocks.n, blocks.n_obj, blocks.n_blocks = n, n_obj, groups_of(n, BLOCK)
    blocks.coordinates = <row_t*>take(team, blocks.n_blocks * n_obj * BLOCK, sizeof(row_t))
    blocks.low = <row_t*>take(team, blocks.n_blocks * n_obj, sizeof(row_t))
    blocks.high = <row_t*>take(team, blocks.n_blocks * n_obj, sizeof(row_t))
    work.place = every_row(team, n)

    cdef Mark mark = team.memory
    cdef double* by_place = <double*>take(team, n * n_obj, sizeof(double))
    cdef Mark before_sorting = team.memory
    open_sorter(team, &sorter, n)
    sort_lexicographically(team, task, &sorter)
    for i in range(n):
        by_place[i * n_obj] = i
    for m in range(1, n_obj):
        load_objective(task, sorter.items, m)
        sort_items(team, &sorter, 0, n)
        for i in range(n):
            by_place[sorter.items[i].row * n_obj + m] = i
    release(team, before_sorting)
    cdef KdOrder kd = kd_of_rows(by_place, n, n_obj, BLOCK)
    kd_order(team, &kd, work.place)

    # Slot each block's rows by place, so that within a block too, dominators come first.
    cdef row_t* block_of = <row_t*>take(team, n, sizeof(row_t))
    cdef row_t* sloted = <row_t*>take_zeros(team, blocks.n_blocks, sizeof(row_t))
    for i in range(n):
        block_of[work.place[i]] = <row_t>(i // BLOCK)
    for i in range(n):
        block = block_of[i]
        slot = sloted[block]
        sloted[block] += 1
        work.place[block * BLOCK + slot] = <row_t>i
        for m in range(n_obj):
            block_column(blocks, block, m)[slot] = <row_t>by_place[i * n_obj + m]
    cdef row_t low, high
    for block in range(blocks.n_blocks):
        for m in range(n_obj):
            column = block_column(blocks, block, m)
            low = high = column[0]
            for i in range(block_size(blocks, block)):
                low, high = min(low, column[i]), max(high, column[i])
            blocks.low[block * n_obj + m], blocks.high[block * n_obj + m] = low, high
    release(team, mark)
    return 0


cdef void mirror_blocks(Blocks* blocks) noexcept nogil:
    """Reverse every objective, so that "below" reads "above"."""
    cdef intp i, box
    cdef row_t top = <row_t>(blocks.n - 1)
    for box in range(blocks.n_blocks * blocks.n_obj):
        blocks.low[box], blocks.high[box] = top - blocks.high[box], top - blocks.low[box]
        for i in range(box * BLOCK, box * BLOCK + block_size(blocks, box // blocks.n_obj)):
            blocks.coordinates[i] = top - blocks.coordinates[i]


@cython.callspec("INLINED")
cdef inline void tabulate_sums(
    BlockScratch* scratch, const int64_t* value, intp n_obj
) noexcept nogil:
    cdef intp i, m, bit, pattern, size = scratch.index.size
    cdef int64_t* sums
    cdef int64_t added
    for m in range(n_obj):
        sums = scratch.running_sums + m * (BLOCK + 1)
        sums[0] = 0
        for i in range(size):
            sums[i + 1] = sums[i] + value[scratch.index.member[m * BLOCK + i]]
    for i in range(8 * groups_of(size, 64)):
        sums = scratch.octet_sums + 256 * i
        sums[0] = 0
        for bit in range(8):
            added = value[8 * i + bit] if 8 * i + bit < size else 0
            for pattern in range(1 << bit):
                sums[(1 << bit) + pattern] = sums[pattern] + added


@cython.callspec("INLINED")
cdef inline int64_t sum_bitset(const Bitset* found, const int64_t* octet_sums) noexcept nogil:
    cdef intp w, octet
    cdef int64_t total = 0
    if octet_sums == NULL:
        for w in range(BLOCK_WORDS):
            total += count_bits(found.words[w])
        return total
    for w in range(BLOCK_WORDS):
        if found.words[w]:
            for octet in range(8):
                total += octet_sums[256 * (8 * w + octet) + (found.words[w] >> (8 * octet) & 255)]
    return total


@cython.callspec("INLINED")
cdef inline void spread_sums(void* data, intp source, int worker, bint wide) noexcept nogil:
    """Add the source block's values to the total of every row above them."""
    cdef BlockWork* work = <BlockWork*>data
    cdef Blocks* blocks = &work.blocks
    cdef BlockScratch* scratch = &work.by_thread[worker]
    cdef const int64_t* octet_sums = NULL
    cdef intp i, target, size, n_probes
    cdef int64_t whole = block_size(blocks, source)
    cdef int64_t[BLOCK] gained
    cdef row_t[BLOCK] rows
    cdef int waits = 0
    if work.value != NULL:
        whole = 0
        for i in range(block_size(blocks, source)):
            whole += work.value[source * BLOCK + i]
        if whole == 0:
            return
    take_census(blocks, &scratch.index, source)
    fill_bitsets(&scratch.index, blocks.n_obj, NULL)
    if work.value != NULL:
        tabulate_sums(scratch, work.value + source * BLOCK, blocks.n_obj)
        octet_sums = scratch.octet_sums
    for target in range(blocks.n_blocks):
        if not may_dominate(blocks, source, target):
            continue
        n_probes = plan_probes(blocks, &scratch.index, target, scratch.probes)
        size = block_size(blocks, target)
        if n_probes == 0:
            atomic_add(&work.block_total[target], whole)
            continue
        if n_probes == 1:
            for i in range(size):
                gained[i] = probe_lower(scratch.probes, i)
            if work.value != NULL:
                for i in range(size):
                    gained[i] = scratch.running_sums[
                        scratch.probes.objective * (BLOCK + 1) + gained[i]
                    ]
        else:
            for i in range(size):
                rows[i], gained[i] = <row_t>i, 0
            for i in range(find_lower_rows(scratch.probes, n_probes, rows, size, scratch.found)):
                gained[rows[i]] = sum_bitset(&scratch.found[rows[i]], octet_sums)
        while atomic_exchange(&work.locks[target], 1):
            wait_a_moment(&waits)
        for i in range(size):
            work.total[target * BLOCK + i] += gained[i]
        atomic_exchange(&work.locks[target], 0)


cdef extern from *:
    "CDWU_LOOP(SPREAD_SUMS, spread_sums)"
    Loop SPREAD_SUMS


cdef int sum_below(Team* team, BlockWork* work, const int64_t* value, int64_t* out) except -1 nogil:
    """For each row, the sum of `value` (by slot; NULL for ones) over the rows below it."""
    cdef Mark mark = team.memory
    cdef intp slot
    work.value = value
    work.total = <int64_t*>take_zeros(team, work.blocks.n, sizeof(int64_t))
    work.block_total = <int64_t*>take_zeros(team, work.blocks.n_blocks, sizeof(int64_t))
    work.locks = <int64_t*>take_zeros(team, work.blocks.n_blocks, sizeof(int64_t))
    share(team, SPREAD_SUMS, work, work.blocks.n_blocks)
    for slot in range(work.blocks.n):
        out[work.task.order[work.place[slot]]] = work.total[slot] + work.block_total[slot // BLOCK]
    release(team, mark)
    return 0


cdef int weigh_blocks(Team* team, BlockWork* work) except -1 nogil:
    cdef Dominance* task = work.task
    cdef intp i, row, copies = 0
    cdef int64_t* value = <int64_t*>take(team, task.n, sizeof(int64_t))
    for i in range(team.size):
        work.by_thread[i].octet_sums = <int64_t*>take(team, BLOCK_BYTES * 256, sizeof(int64_t))
        work.by_thread[i].running_sums = <int64_t*>take(team, task.n_obj * (BLOCK + 1), 8)
    if task.n_counted:
        for i in range(task.n):
            task.strength[task.order[i]] = task.order[i] < task.n_counted
    else:
        mirror_blocks(&work.blocks)
        sum_below(team, work, NULL, task.strength)
        mirror_blocks(&work.blocks)
        for i in range(task.n):
            copies = copies_after(task, i, copies)
            task.strength[task.order[i]] -= copies
    for i in range(task.n):
        value[i] = task.strength[task.order[work.place[i]]]
    sum_below(team, work, value, task.weight)
    if not task.n_counted:
        for i in range(task.n):
            if task.copies_before[i]:
                row = task.order[i]
                task.weight[row] -= task.strength[row] * task.copies_before[i]
    return 0


@cython.callspec("INLINED")
cdef inline void rank_within(void* data, intp block, int worker, bint wide) noexcept nogil:
    """Finish a block's ranks, given what all earlier blocks have raised them to."""
    cdef BlockWork* work = <BlockWork*>data
    cdef BlockScratch* scratch = work.by_thread
    cdef row_t* rank = work.rank + block * BLOCK
    cdef intp i, w, other, n_probes, n = 0, at = 0
    cdef uint64_t word
    cdef row_t own, highest = -1
    cdef row_t[BLOCK] bit
    cdef row_t[BLOCK] highest_so_far
    cdef row_t[BLOCK + 1] rows
    take_census(&work.blocks, &scratch.index, block)
    # Copies stay out of the bitsets; they take their first copy's rank at the end.
    for i in range(scratch.index.size):
        bit[i] = BLOCK if work.task.copies_before[work.place[block * BLOCK + i]] else <row_t>i
        rows[n] = <row_t>i
        n += bit[i] != BLOCK
    fill_bitsets(&scratch.index, work.blocks.n_obj, bit)
    n_probes = plan_probes(&work.blocks, &scratch.index, block, scratch.probes)
    rows[find_lower_rows(scratch.probes, n_probes, rows, n, scratch.found)] = BLOCK
    for i in range(scratch.index.size):
        own = -1 if bit[i] == BLOCK else max(rank[i], work.least_rank[block])
        if rows[at] == i:
            at += 1
            w = i >> 6
            while w >= 0 and highest_so_far[min(64 * w + 63, i - 1)] >= own:
                word = scratch.found[i].words[w]
                while word:
                    other = 64 * w + highest_bit(word)
                    if highest_so_far[other] < own:
                        break
                    own = max(own, rank[other] + 1)
                    word ^= 1ULL << (other & 63)
                w -= 1
        rank[i] = own
        highest = max(highest, own)
        highest_so_far[i] = highest
    work.rank_after[0] = highest + 1


cdef extern from *:
    "CDWU_LOOP(RANK_WITHIN, rank_within)"
    Loop RANK_WITHIN


@cython.callspec("INLINED")
cdef inline void order_bits_by_rank(void* data, intp item, int worker, bint wide) noexcept nogil:
    """Renumber the bits from the highest rank down, so that a query needs only its first bit."""
    cdef BlockWork* work = <BlockWork*>data
    cdef BlockIndex* index = &work.by_thread.index
    cdef const row_t* rank = work.rank + index.block * BLOCK
    cdef row_t top = work.rank_after[0] - 1, bottom = top
    cdef row_t[BLOCK] bit
    cdef row_t[2 * BLOCK] start
    cdef Item[BLOCK] items
    cdef Item[BLOCK] by_rank
    cdef intp i, count = 0
    for i in range(index.size):
        bit[i] = BLOCK
        if rank[i] >= 0:
            bottom = min(bottom, rank[i])
            items[count] = Item(-rank[i], <row_t>i, 0)
            count += 1
    if bottom == top:
        for i in range(BLOCK):
            work.rank_after[i] = top + 1
        return
    if scatter(items, by_rank, count, start, 0):
        insertion_sort(by_rank, items, count)
    for i in range(count):
        bit[items[i].row] = <row_t>i
        work.rank_after[i] = rank[items[i].row] + 1
    fill_bitsets(index, work.blocks.n_obj, bit)


cdef extern from *:
    "CDWU_LOOP(ORDER_BITS_BY_RANK, order_bits_by_rank)"
    Loop ORDER_BITS_BY_RANK


@cython.callspec("INLINED")
cdef inline void raise_ranks(void* data, intp item, int worker, bint wide) noexcept nogil:
    cdef BlockWork* work = <BlockWork*>data
    cdef intp i, w, row, n_probes, n = 0, target = work.targets[item]
    cdef Probe* probes = work.by_thread[worker].probes
    cdef Bitset* found = work.by_thread[worker].found
    cdef row_t* rank = work.rank + target * BLOCK
    cdef row_t most = work.rank_after[0]
    cdef row_t[BLOCK] rows
    cdef const uint64_t* words
    n_probes = plan_probes(&work.blocks, &work.by_thread.index, target, probes)
    if n_probes == 0:
        work.least_rank[target] = most
        return
    for i in range(block_size(&work.blocks, target)):
        rows[n] = <row_t>i
        n += rank[i] < most
    for i in range(find_lower_rows(probes, n_probes, rows, n, found)):
        row = rows[i]
        words = found[row].words
        # The first word that is not empty, by a binary search without branches.
        w = 4 * ((words[0] | words[1] | words[2] | words[3]) == 0)
        w += 2 * ((words[w] | words[w + 1]) == 0)
        w += words[w] == 0
        rank[row] = max(rank[row], work.rank_after[64 * w + lowest_bit(words[w])])


cdef extern from *:
    "CDWU_LOOP(RAISE_RANKS, raise_ranks)"
    Loop RAISE_RANKS


cdef int rank_blocks(Team* team, BlockWork* work) except -1 nogil:
    cdef Dominance* task = work.task
    cdef intp i, source, target, n_targets, n_blocks = work.blocks.n_blocks
    work.rank = <row_t*>take_zeros(team, task.n, sizeof(row_t))
    work.least_rank = <row_t*>take_zeros(team, n_blocks, sizeof(row_t))
    work.targets = <row_t*>take(team, n_blocks, sizeof(row_t))
    for source in range(n_blocks):
        run_item(RANK_WITHIN, work, source, 0)
        n_targets = 0
        for target in range(source + 1, n_blocks):
            if work.least_rank[target] < work.rank_after[0]:
                work.targets[n_targets] = <row_t>target
                n_targets += may_dominate(&work.blocks, source, target)
        if n_targets:
            run_item(ORDER_BITS_BY_RANK, work, 0, 0)
            share(team, RAISE_RANKS, work, n_targets)
        check_signals(team)
    for i in range(task.n):
        task.rank[task.order[work.place[i]]] = work.rank[i]
    for i in range(1, task.n):
        if task.copies_before[i]:
            task.rank[task.order[i]] = task.rank[task.order[i - 1]]
    return 0


cdef int compare_blocks(Team* team, Dominance* task) except -1 nogil:
    cdef BlockWork work
    cdef intp worker
    work.task = task
    build_blocks(team, &work)
    work.by_thread = <BlockScratch*>take(team, team.size, sizeof(BlockScratch))
    for worker in range(team.size):
        open_block_index(team, &work.blocks, &work.by_thread[worker].index)
        # A cache line of slack keeps two threads' probes apart.
        work.by_thread[worker].probes = <Probe*>take(team, task.n_obj + 2, sizeof(Probe))
        work.by_thread[worker].found = <Bitset*>take(team, min(task.n, <intp>BLOCK), sizeof(Bitset))
    if task.rank != NULL:
        rank_blocks(team, &work)
    if task.strength != NULL:
        weigh_blocks(team, &work)
    return 0
