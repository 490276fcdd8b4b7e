# One call into the core: its scratch memory, its threads and its Ctrl-C checks.
#
# A call opens one OpenMP region. Thread 0 leads: it runs the algorithm and posts loops, whose
# items any thread may claim. Unlike a barrier, this never waits for a thread that the system
# has set aside, unless that thread holds an item.
#
# Uses: base/primitives, base/variants

cdef enum:
    ALIGNMENT = 64
    SLAB_BYTES = 196608
    # Per-thread doubles sit this far apart, on cache lines of their own.
    LINE_DOUBLES = 8

cdef struct Allocation:
    Allocation* older

cdef struct Mark:
    Allocation* newest
    size_t slab_used

cdef struct Team:
    int size
    char* slab
    Mark memory
    double next_signal_check
    Loop loop
    void* job
    intp count
    int64_t unclaimed
    int64_t finished
    int64_t dismissed

ctypedef int (*Lead)(Team*, void*) except -1 nogil

# About 0.3 ms of work, in rough CPU cycles. Below it, waking a thread costs more than it saves.
cdef intp parallel_work = 800000
make_tunable("parallel_work", &parallel_work)
cdef int cpu_quota = 1 << 20
cdef int64_t importing_process = process_id()
cdef double serial_until = 0


cdef int out_of_memory(double size) except -1 with gil:
    raise MemoryError(f"cannot allocate {size / 2**20:,.0f} MiB of working memory")


cdef void* take(Team* team, intp count, size_t item_size) except NULL nogil:
    """Aligned scratch that lasts until `release` or the end of the call. Leader only."""
    if <double>count * item_size > 0.25 * <double>SIZE_MAX:
        out_of_memory(<double>count * item_size)
    cdef size_t size = <size_t>count * item_size
    cdef size_t start = team.memory.slab_used
    if team.slab != NULL and start + size <= SLAB_BYTES:
        team.memory.slab_used += (size + ALIGNMENT - 1) & ~<size_t>(ALIGNMENT - 1)
        return team.slab + start
    # The checked build leaves no slack at the end, so that the sanitizer sees every overrun.
    cdef size_t alignment = 16 if CHECKED else ALIGNMENT
    cdef Allocation* block = <Allocation*>malloc(size + alignment)
    if block == NULL:
        out_of_memory(size)
    prefer_huge_pages(block, size)
    block.older = team.memory.newest
    team.memory.newest = block
    return <void*>((<size_t>block + alignment) & ~(alignment - 1))


cdef void* take_zeros(Team* team, intp count, size_t item_size) except NULL nogil:
    return memset(take(team, count, item_size), 0, count * item_size)


cdef void release(Team* team, Mark mark) noexcept nogil:
    """Give back all that was taken since `mark = team.memory`."""
    cdef Allocation* block
    while team.memory.newest != mark.newest:
        block = team.memory.newest
        team.memory.newest = block.older
        free(block)
    team.memory.slab_used = mark.slab_used


cdef int check_signals(Team* team) except -1 nogil:
    cdef double now = seconds()
    if team.next_signal_check == 0:
        team.next_signal_check = now + 0.1
    elif now > team.next_signal_check:
        team.next_signal_check = now + 0.1
        with gil:
            PyErr_CheckSignals()
    return 0


cdef inline void wait_a_moment(int* waits) noexcept nogil:
    if waits[0] < 2000:
        waits[0] += 1
    else:
        yield_cpu()


cdef bint run_next_item(Team* team, int worker) noexcept nogil:
    cdef int64_t left = atomic_load(&team.unclaimed)
    while left > 0:
        if atomic_swap_if(&team.unclaimed, left, left - 1):
            # The posted loop cannot change while one of its items is unfinished.
            run_item(team.loop, team.job, team.count - left, worker)
            atomic_add(&team.finished, 1)
            return True
        left = atomic_load(&team.unclaimed)
    return False


cdef int share(Team* team, Loop loop, void* job, intp count) except -1 nogil:
    """Run items 0 to count - 1 of a loop, in any order and on any thread."""
    cdef intp item, claimed
    cdef int waits = 0
    if team.size == 1 or count <= 1:
        for item in range(count):
            run_item(loop, job, item, 0)
            if item & 3 == 3:
                check_signals(team)
        return 0
    team.loop, team.job, team.count = loop, job, count
    atomic_exchange(&team.finished, 0)
    atomic_exchange(&team.unclaimed, count)
    try:
        while run_next_item(team, 0):
            check_signals(team)
    finally:
        claimed = count - atomic_exchange(&team.unclaimed, 0)
        while atomic_load(&team.finished) < claimed:
            wait_a_moment(&waits)
    return 0


cdef void assist(Team* team, int worker) noexcept nogil:
    cdef int waits = 0
    while not atomic_load(&team.dismissed):
        if run_next_item(team, worker):
            waits = 0
        else:
            wait_a_moment(&waits)


cdef int lead_and_dismiss(Team* team, Lead lead, void* job, double* busy) except -1 nogil:
    cdef double began = seconds()
    try:
        lead(team, job)
    finally:
        atomic_exchange(&team.dismissed, 1)
    busy[0] = seconds() - began
    return 0


cdef int lead_with_helpers(Team* team, Lead lead, void* job) except -1:
    global serial_until
    cdef double began = seconds(), busy = 0, waited
    with nogil, parallel(num_threads=team.size):
        if threadid() == 0:
            lead_and_dismiss(team, lead, job, &busy)
        else:
            assist(team, threadid())
    # On a crowded machine, opening or closing the region takes a whole time slice. Short calls
    # then do better alone for a while.
    waited = seconds() - began - busy
    if waited > 1e-3 and waited > 0.25 * busy:
        serial_until = seconds() + min(20 * waited, 0.25)
    return 0


cpdef int thread_count(int requested) noexcept:
    """The threads that a large call gets, where 0 asks for the default."""
    # A forked child inherits OpenMP's record of threads that no longer exist, and would hang.
    if not HAS_OPENMP or process_id() != importing_process:
        return 1
    if requested > 0:
        return min(requested, max(omp_get_num_procs(), 8))
    return max(1, min(omp_get_max_threads(), omp_get_num_procs(), cpu_quota))


cdef int perform(Lead lead, void* job, int threads, double work) except -1:
    """Run `lead` without the GIL, with helpers if `work` (rough CPU cycles) repays them."""
    cdef Team team
    memset(&team, 0, sizeof(Team))
    team.size = 1
    if work >= parallel_work and threads != 1:
        if threads > 1 or work > 100.0 * parallel_work or seconds() > serial_until:
            team.size = thread_count(threads)
    if team.size > 1 and not can_form_team(team.size):
        team.size = 1
    cdef Mark empty = team.memory
    try:
        if not CHECKED:
            team.slab = <char*>take(&team, SLAB_BYTES, 1)
        if team.size > 1:
            lead_with_helpers(&team, lead, job)
        else:
            with nogil:
                lead(&team, job)
    finally:
        release(&team, empty)
    return 0


def forgo_threads():
    global importing_process
    importing_process = -1


def set_cpu_quota(int cpus):
    global cpu_quota
    cpu_quota = cpus


cdef row_t* every_row(Team* team, intp n) except NULL nogil:
    cdef row_t* rows = <row_t*>take(team, n, sizeof(row_t))
    cdef intp i
    for i in range(n):
        rows[i] = <row_t>i
    return rows


cdef row_t last_row(const row_t* rows, intp n) noexcept nogil:
    cdef intp i
    cdef row_t last = 0
    for i in range(n):
        last = max(last, rows[i])
    return last
