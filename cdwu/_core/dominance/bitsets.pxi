# Which of a block's 512 rows lie below a given row in every objective, as one bitset.
#
# For each objective, the block keeps the bitset of its r lowest rows for every r. A query finds
# its r with one population count and intersects one bitset from each objective.
#
# Uses: base

cdef enum:
    BLOCK = 512
    BLOCK_WORDS = 8
    BLOCK_BYTES = 64

cdef struct Bitset:
    uint64_t[BLOCK_WORDS] words

# 32 consecutive coordinates: which belong to the block, and how many of its rows are lower.
cdef struct Census:
    uint32_t present
    uint32_t lower

cdef struct Blocks:
    intp n, n_obj, n_blocks
    row_t* coordinates    # [block][objective][BLOCK]
    row_t* low            # [block][objective]
    row_t* high

cdef struct BlockIndex:
    intp block, size
    intp census_stride
    Census* census        # [objective][census_stride]
    Bitset* lowest        # [objective][BLOCK + 1]
    row_t* member         # [objective][BLOCK]: the block's rows from lowest to highest

# One objective in which a source block and a target block overlap.
cdef struct Probe:
    const row_t* coordinates
    const Census* census
    const Bitset* lowest
    intp objective
    intp low, past


@cython.callspec("INLINED")
cdef inline intp block_size(const Blocks* blocks, intp block) noexcept nogil:
    return min(<intp>BLOCK, blocks.n - block * BLOCK)


@cython.callspec("INLINED")
cdef inline row_t* block_column(const Blocks* blocks, intp block, intp m) noexcept nogil:
    return blocks.coordinates + (block * blocks.n_obj + m) * BLOCK


cdef int open_block_index(Team* team, const Blocks* blocks, BlockIndex* index) except -1 nogil:
    index.census_stride = blocks.n // 32 + 2
    index.census = <Census*>take(team, blocks.n_obj * index.census_stride, sizeof(Census))
    index.lowest = <Bitset*>take(team, blocks.n_obj * (BLOCK + 1), sizeof(Bitset))
    index.member = <row_t*>take(team, blocks.n_obj * BLOCK, sizeof(row_t))
    return 0


@cython.callspec("INLINED")
cdef inline intp count_lower(const Census* census, uint32_t offset) noexcept nogil:
    cdef Census entry = census[offset >> 5]
    return entry.lower + count_bits(entry.present & ((1U << (offset & 31)) - 1))


@cython.callspec("INLINED")
cdef inline void take_census(const Blocks* blocks, BlockIndex* index, intp block) noexcept nogil:
    cdef intp i, m, n_entries, size = block_size(blocks, block)
    cdef const row_t* column
    cdef Census* census
    cdef uint32_t n_lower, low
    index.block, index.size = block, size
    for m in range(blocks.n_obj):
        column, census = block_column(blocks, block, m), index.census + m * index.census_stride
        low = blocks.low[block * blocks.n_obj + m]
        n_entries = (blocks.high[block * blocks.n_obj + m] + 1 - low) // 32 + 1
        memset(census, 0, n_entries * sizeof(Census))
        for i in range(size):
            census[(column[i] - low) >> 5].present |= 1U << ((column[i] - low) & 31)
        n_lower = 0
        for i in range(n_entries):
            census[i].lower = n_lower
            n_lower += count_bits(census[i].present)
        for i in range(size):
            index.member[m * BLOCK + count_lower(census, column[i] - low)] = <row_t>i


# ONE_BIT[b] holds bit b alone, and ONE_BIT[BLOCK] nothing.
cdef Bitset[BLOCK + 1] ONE_BIT


cdef void fill_one_bit() noexcept:
    cdef intp bit
    for bit in range(BLOCK):
        ONE_BIT[bit].words[bit >> 6] = 1ULL << (bit & 63)


fill_one_bit()


@cython.callspec("INLINED")
cdef inline void fill_bitsets(BlockIndex* index, intp n_obj, const row_t* bit) noexcept nogil:
    """Row i of the block gets `bit[i]`, or bit i if that is NULL. Bit BLOCK leaves it out."""
    cdef intp r, m, i
    cdef Bits running
    cdef Bitset* lowest
    for m in range(n_obj):
        lowest, running = index.lowest + m * (BLOCK + 1), load_bits(ONE_BIT[BLOCK].words)
        store_bits(lowest[0].words, running)
        for r in range(index.size):
            i = index.member[m * BLOCK + r]
            running = in_either(running, load_bits(ONE_BIT[bit[i] if bit != NULL else i].words))
            store_bits(lowest[r + 1].words, running)


@cython.callspec("INLINED")
cdef inline bint may_dominate(const Blocks* blocks, intp source, intp target) noexcept nogil:
    cdef intp m
    for m in range(blocks.n_obj):
        if blocks.low[source * blocks.n_obj + m] >= blocks.high[target * blocks.n_obj + m]:
            return False
    return True


@cython.callspec("INLINED")
cdef inline intp plan_probes(
    const Blocks* blocks, const BlockIndex* index, intp target, Probe* probes
) noexcept nogil:
    """List the objectives in which the source block is not wholly below the target."""
    cdef intp m, count = 0, n_obj = blocks.n_obj
    for m in range(n_obj):
        if blocks.high[index.block * n_obj + m] >= blocks.low[target * n_obj + m]:
            probes[count] = Probe(
                block_column(blocks, target, m),
                index.census + m * index.census_stride,
                index.lowest + m * (BLOCK + 1),
                m,
                blocks.low[index.block * n_obj + m],
                blocks.high[index.block * n_obj + m] + 1,
            )
            count += 1
    return count


@cython.callspec("INLINED")
cdef inline intp probe_lower(const Probe* probe, intp i) noexcept nogil:
    """How many source rows are lower than row i of the target, in the probe's objective."""
    cdef intp coordinate = min(max(<intp>probe.coordinates[i], probe.low), probe.past)
    return count_lower(probe.census, <uint32_t>(coordinate - probe.low))


@cython.callspec("INLINED")
cdef inline Bits lower_rows(const Probe* probe, intp i) noexcept nogil:
    return load_bits(probe.lowest[probe_lower(probe, i)].words)


@cython.callspec("INLINED")
cdef inline intp find_lower_rows(
    const Probe* probes, intp n_probes, row_t* rows, intp n, Bitset* found
) noexcept nogil:
    """For some of the target's rows, the source rows below them in every objective.

    Rows that have none leave the list; returns how many stay. Taking the objectives two at a time
    keeps their bitsets in the cache, and leaves no branch to mispredict.
    """
    cdef intp p = 0, i, kept
    cdef row_t row
    cdef Probe one, two
    cdef Bits common
    while p < n_probes:
        one, two, kept = probes[p], probes[min(p + 1, n_probes - 1)], 0
        for i in range(n):
            row = rows[i]
            common = in_both(lower_rows(&one, row), lower_rows(&two, row))
            if p:
                common = in_both(common, load_bits(found[row].words))
            store_bits(found[row].words, common)
            rows[kept] = row
            kept += any_bit(common)
        p, n = p + 2, kept
    return n
