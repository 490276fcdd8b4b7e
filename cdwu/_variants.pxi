# Each loop is written once and compiled three times, by inlining it into a function marked for
# each instruction set. The widest that the CPU has is chosen at import.

@cython.callspec("INLINED")
cdef inline void run_loop(Loop loop, void* job, intp item, int worker, bint wide) noexcept nogil:
    if loop == ACCOUNT_FOR_PICK:
        account_for_pick(<Dense*>job, item)
    elif loop == BOUND_SCORES:
        bound_scores(<Screening*>job, item)
    elif loop == DRAW_SHORTLIST:
        draw_shortlist(<Rounds*>job)
    elif loop == EVALUATE_ROWS:
        evaluate_rows(<Evaluation*>job, item, worker)
    elif loop == FIND_GOOD_PAIR:
        find_good_pair(<PairSearch*>job)
    elif loop == FIND_NEAREST:
        find_nearest(<Nearest*>job, item, worker)
    elif loop == FIND_NEIGHBOURS:
        find_neighbours(<Band*>job, item, worker)
    elif loop == IMPROVE_ANCHORS:
        improve_anchors(<Band*>job, item)
    elif loop == LOAD_TILES:
        load_tiles(<TileLoad*>job, item)
    elif loop == MAKE_CHILDREN:
        make_children(<Breeding*>job, item)
    elif loop == MEASURE_ANGLES:
        measure_angles(<AngleJob*>job, item)
    elif loop == ORDER_BITS_BY_RANK:
        order_bits_by_rank(<BlockWork*>job)
    elif loop == PICK_ROUGHLY:
        pick_roughly(<Rough*>job, wide)
    elif loop == PLACE_OFFSPRING:
        place_offspring(<Band*>job, item)
    elif loop == PLANT_LEAF:
        plant_leaf(<Forest*>job, item)
    elif loop == RAISE_RANKS:
        raise_ranks(<BlockWork*>job, item, worker)
    elif loop == RANK_WITHIN:
        rank_within(<BlockWork*>job, item)
    elif loop == REFRESH_LEAF:
        refresh_leaf(<Forest*>job, item, worker, wide)
    elif loop == SEARCH_PAIRS:
        search_pairs(<PairSearch*>job, item, worker, wide)
    elif loop == SORT_BUCKETS:
        sort_buckets(<Sorter*>job, item, worker)
    elif loop == SPLIT_LEVEL:
        split_level(<KdOrder*>job, item)
    elif loop == SPREAD_SUMS:
        spread_sums(<BlockWork*>job, item, worker)
    elif loop == SWEEP:
        sweep(<Plane*>job, item)


cdef void run_portable(Loop loop, void* job, intp item, int worker) noexcept nogil:
    run_loop(loop, job, item, worker, False)


@cython.callspec("FOR_AVX2")
cdef void run_avx2(Loop loop, void* job, intp item, int worker) noexcept nogil:
    run_loop(loop, job, item, worker, True)


@cython.callspec("FOR_AVX512")
cdef void run_avx512(Loop loop, void* job, intp item, int worker) noexcept nogil:
    run_loop(loop, job, item, worker, True)


cdef int variant = widest_variant()
VARIANTS = ("portable", "avx2", "avx512")[:variant + 1]


cdef inline void run_item(Loop loop, void* job, intp item, int worker) noexcept nogil:
    if variant == AVX512:
        run_avx512(loop, job, item, worker)
    elif variant == AVX2:
        run_avx2(loop, job, item, worker)
    else:
        run_portable(loop, job, item, worker)


def tuning():
    """The settings that choose among code paths. None of them changes a result."""
    return {
        "variant": VARIANTS[variant],
        "parallel_work": parallel_work,
        "dense_rows": dense_rows,
        "dense_picks": dense_picks,
        "rough_rows": rough_rows,
    }


def tune(dict settings not None):
    """Replace some of the settings, so that tests and benchmarks can reach every path."""
    global variant, parallel_work, dense_rows, dense_picks, rough_rows
    settings = tuning() | settings
    variant = VARIANTS.index(settings["variant"])
    parallel_work = settings["parallel_work"]
    dense_rows, dense_picks = settings["dense_rows"], settings["dense_picks"]
    rough_rows = settings["rough_rows"]
