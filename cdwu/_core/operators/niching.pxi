# NSGA-III's survival (Deb and Jain, 2014), with pymoo's normalisation (Blank, Deb and Roy, 2019).
#
# Uses: base, dominance/order, dominance/analysis, operators/tournaments

cdef enum:
    NICHE_BLOCK = 64

# These are pymoo's: in the search for an axis's extreme point, the weight of the other objectives
# and the offset that counts as none; and the least distance from the ideal to the nadir.
cdef double OFF_AXIS_WEIGHT = 1e6, NEGLIGIBLE_OFFSET = 1e-3, LEAST_SPAN = 1e-6

cdef struct Niching:
    const double* F
    const double* directions
    intp n, n_obj, n_directions, k
    uint64_t stream
    # The normalisation, which is updated in place. Extreme points of NaN stand for none yet.
    double* ideal
    double* worst
    double* nadir
    double* extremes
    intp* chosen
    double* marks          # [rank, niche, distance][row]; NaN past the last front
    char* optimal          # by row
    # Work in progress. A place is a position in `order`, which lists the fronts that are needed.
    row_t* rank
    row_t* order
    intp n_first, n_sure, n_places
    double* units          # the directions, at length 1
    double* scaled         # [block][objective][place in block]
    Item* niche            # by place: the squared distance to the nearest direction, and which
    Item* closest          # [worker][direction]: the same to the nearest place


cdef int order_fronts(Team* team, Niching* job) except -1 nogil:
    cdef Dominance task
    cdef intp i, last = 0
    cdef intp* starts = <intp*>take_zeros(team, job.n + 1, sizeof(intp))
    memset(&task, 0, sizeof(task))
    task.F, task.n, task.n_obj = job.F, job.n, job.n_obj
    job.rank = task.rank = <row_t*>take(team, job.n, sizeof(row_t))
    analyse_dominance(team, &task)
    for i in range(job.n):
        starts[job.rank[i] + 1] += 1
    for i in range(job.n):
        starts[i + 1] += starts[i]
    while starts[last + 1] < job.k:
        last += 1
    job.n_first, job.n_sure, job.n_places = starts[1], starts[last], starts[last + 1]
    job.order = <row_t*>take(team, job.n, sizeof(row_t))
    for i in range(job.n):
        job.order[starts[job.rank[i]]] = <row_t>i
        starts[job.rank[i]] += 1
    return 0


cdef int find_extreme_points(Team* team, Niching* job) except -1 nogil:
    """For each axis, the nearest of the last extreme points and the first front."""
    cdef intp axis, i, m, M = job.n_obj
    cdef double* last = <double*>take(team, M * M, sizeof(double))
    cdef const double* f
    cdef const double* best
    cdef double offset, score, least
    memcpy(last, job.extremes, M * M * sizeof(double))
    for axis in range(M):
        best, least = NULL, INFINITY
        for i in range(-M if last[0] == last[0] else 0, job.n_first):
            if i < 0:
                f = last + (i + M) * M
            else:
                f = job.F + job.order[i] * M
            score = 0
            for m in range(M):
                offset = f[m] - job.ideal[m]
                if offset >= NEGLIGIBLE_OFFSET:
                    score = greater(score, offset if m == axis else offset * OFF_AXIS_WEIGHT)
            if best == NULL or score < least:
                best, least = f, score
        memcpy(job.extremes + axis * M, best, M * sizeof(double))
    return 0


cdef int find_intercepts(Team* team, const Niching* job, double* intercepts) except -1 nogil:
    """Where the plane through the extreme points meets the axes. Returns whether there is one
    such plane, and it meets each on its positive side."""
    cdef intp i, j, m, pivot, M = job.n_obj, width = M + 1
    cdef double* A = <double*>take(team, M * width, sizeof(double))
    cdef double factor, total
    for i in range(M):
        for m in range(M):
            A[i * width + m] = job.extremes[i * M + m] - job.ideal[m]
        A[i * width + M] = 1
    for j in range(M):
        pivot = j
        for i in range(j, M):
            pivot = i if fabs(A[i * width + j]) > fabs(A[pivot * width + j]) else pivot
        if A[pivot * width + j] == 0:
            return False
        for m in range(width):
            A[j * width + m], A[pivot * width + m] = A[pivot * width + m], A[j * width + m]
        for i in range(M):
            if i != j:
                factor = A[i * width + j] / A[j * width + j]
                for m in range(j + 1, width):
                    A[i * width + m] -= factor * A[j * width + m]
    for m in range(M):
        intercepts[m] = A[m * width + m] / A[m * width + M] if A[m * width + M] else INFINITY
    for i in range(M):
        total = 0
        for m in range(M):
            total += (job.extremes[i * M + m] - job.ideal[m]) / intercepts[m]
        if not (intercepts[i] > LEAST_SPAN and fabs(total - 1) <= 1e-5):
            return False
    return True


cdef double worst_in(const Niching* job, intp n_places, intp objective) noexcept nogil:
    cdef intp i
    cdef double worst = -INFINITY
    for i in range(n_places):
        worst = greater(worst, job.F[job.order[i] * job.n_obj + objective])
    return worst


cdef int update_normalisation(Team* team, Niching* job) except -1 nogil:
    cdef intp i, m, M = job.n_obj
    cdef double* intercepts = <double*>take(team, M, sizeof(double))
    for i in range(job.n):
        for m in range(M):
            job.ideal[m] = lesser(job.ideal[m], job.F[i * M + m])
            job.worst[m] = greater(job.worst[m], job.F[i * M + m])
    find_extreme_points(team, job)
    cdef bint has_plane = find_intercepts(team, job, intercepts)
    for m in range(M):
        if has_plane:
            job.nadir[m] = lesser(job.ideal[m] + intercepts[m], job.worst[m])
        else:
            job.nadir[m] = worst_in(job, job.n_first, m)
        if job.nadir[m] - job.ideal[m] <= LEAST_SPAN:
            job.nadir[m] = worst_in(job, job.n, m)
    return 0


@cython.callspec("INLINED")
cdef inline bint is_closer(Item a, Item b) noexcept nogil:
    return a.key < b.key or (a.key == b.key and a.row < b.row)


@cython.callspec("INLINED")
cdef inline void associate_block(void* data, intp item, int worker, bint wide) noexcept nogil:
    cdef const Niching* job = <Niching*>data
    cdef intp i, m, r, n_near, M = job.n_obj, first = item * NICHE_BLOCK
    cdef intp n = min(<intp>NICHE_BLOCK, job.n_places - first)
    cdef const double* points = job.scaled + first * M
    cdef Item* closest = job.closest + worker * job.n_directions
    cdef double[NICHE_BLOCK] along, squared, least, nearest
    cdef double unit, gap, record
    for i in range(NICHE_BLOCK):
        least[i], nearest[i] = INFINITY, 0
    for r in range(job.n_directions):
        for i in range(NICHE_BLOCK):
            along[i] = squared[i] = 0
        for m in range(M):
            unit = job.units[r * M + m]
            for i in range(NICHE_BLOCK):
                along[i] += unit * points[m * NICHE_BLOCK + i]
        # The shorter way, by Pythagoras, would lose the distances of a converged population.
        for m in range(M):
            unit = job.units[r * M + m]
            for i in range(NICHE_BLOCK):
                gap = points[m * NICHE_BLOCK + i] - unit * along[i]
                squared[i] += gap * gap
        n_near, record = 0, closest[r].key
        for i in range(NICHE_BLOCK):
            nearest[i] = greater(nearest[i], <double>r if squared[i] < least[i] else 0.0)
            least[i] = lesser(squared[i], least[i])
            n_near += squared[i] <= record
        for i in range(n if n_near else 0):
            if is_closer(Item(squared[i], <row_t>(first + i), 0), closest[r]):
                closest[r] = Item(squared[i], <row_t>(first + i), 0)
    for i in range(n):
        job.niche[first + i] = Item(least[i], <row_t>nearest[i], 0)


cdef extern from *:
    "CDWU_LOOP(ASSOCIATE_BLOCK, associate_block)"
    Loop ASSOCIATE_BLOCK


cdef int associate(Team* team, Niching* job) except -1 nogil:
    cdef intp i, m, r, M = job.n_obj, R = job.n_directions
    cdef intp n_blocks = groups_of(job.n_places, NICHE_BLOCK)
    cdef double length, span
    job.units = <double*>take(team, R * M, sizeof(double))
    for r in range(R):
        length = 0
        for m in range(M):
            length += job.directions[r * M + m] * job.directions[r * M + m]
        for m in range(M):
            job.units[r * M + m] = job.directions[r * M + m] / sqrt(length)
    job.scaled = <double*>take(team, n_blocks * NICHE_BLOCK * M, sizeof(double))
    for m in range(M):
        span = job.nadir[m] - job.ideal[m] if job.nadir[m] != job.ideal[m] else 1e-12
        for i in range(n_blocks * NICHE_BLOCK):
            job.scaled[(i // NICHE_BLOCK * M + m) * NICHE_BLOCK + i % NICHE_BLOCK] = (
                (job.F[job.order[i] * M + m] - job.ideal[m]) / span if i < job.n_places else NAN
            )
    job.niche = <Item*>take(team, job.n_places, sizeof(Item))
    job.closest = <Item*>take(team, team.size * R, sizeof(Item))
    for r in range(team.size * R):
        job.closest[r] = Item(INFINITY, 0, 0)
    share(team, ASSOCIATE_BLOCK, job, n_blocks)
    for r in range(R, team.size * R):
        if is_closer(job.closest[r], job.closest[r % R]):
            job.closest[r % R] = job.closest[r]
    return 0


cdef int fill_niches(Team* team, Niching* job) except -1 nogil:
    """Choose from the last front. The paper serves the emptiest niche again and again, which is
    to sort the designs by how many their niche holds when their turn comes."""
    cdef intp i, place, r, n = job.n_places - job.n_sure
    cdef intp* count = <intp*>take_zeros(team, job.n_directions, sizeof(intp))
    # An empty niche takes its nearest design first, and any other takes one at random.
    cdef intp* first = <intp*>take(team, job.n_directions, sizeof(intp))
    cdef intp* deck = <intp*>take(team, n, sizeof(intp))
    cdef uint64_t shuffling = draw(job.stream, 0), ties = draw(job.stream, 1)
    cdef Sorter sorter
    open_sorter(team, &sorter, n)
    for r in range(job.n_directions):
        first[r] = -1
    for place in range(job.n_sure):
        count[job.niche[place].row] += 1
    for i in range(n):
        deck[i] = job.n_sure + i
    for i in range(n):
        place = deal_row(deck, n, shuffling, i)
        r = job.niche[place].row
        if count[r] == 0 and (first[r] < 0 or job.niche[place].key < job.niche[first[r]].key):
            first[r] = place
    for r in range(job.n_directions):
        count[r] += first[r] >= 0
    for i in range(n):
        r = job.niche[deck[i]].row
        sorter.items[i] = Item(unit_interval(draw(ties, i)), job.order[deck[i]], 0)
        if deck[i] != first[r]:
            sorter.items[i].key += count[r]
            count[r] += 1
    sort_items(team, &sorter, 0, n)
    for i in range(job.k):
        job.chosen[i] = job.order[i] if i < job.n_sure else sorter.items[i - job.n_sure].row
    return 0


cdef int lead_niching(Team* team, void* task) except -1 nogil:
    cdef Niching* job = <Niching*>task
    cdef intp place, row, closest
    cdef bint has_optimum = False
    order_fronts(team, job)
    update_normalisation(team, job)
    associate(team, job)
    for row in range(3 * job.n):
        job.marks[row] = NAN
    for place in range(job.n_places):
        row, closest = job.order[place], job.closest[job.niche[place].row].row
        job.marks[row], job.marks[job.n + row] = job.rank[row], job.niche[place].row
        job.marks[2 * job.n + row] = sqrt(job.niche[place].key)
        if closest < job.n_first:
            job.optimal[job.order[closest]] = has_optimum = True
    for place in range(0 if has_optimum else job.n_first):
        job.optimal[job.order[place]] = True
    return fill_niches(team, job)


def survive_by_niching(
    cnp.ndarray F not None, intp k, cnp.ndarray directions not None,
    cnp.ndarray normalisation not None, uint64_t stream, int threads,
):
    """The picks; the rows' ranks, niches and distances from them; the rows of the first front that
    are closest to an occupied niche; and the next normalisation, whose rows are the ideal, worst,
    nadir and extreme points."""
    cdef Niching job
    job.F, job.n, job.n_obj = matrix(F, ANY, ANY), len(F), F.shape[1]
    job.directions, job.n_directions = matrix(directions, ANY, job.n_obj), len(directions)
    if not (0 < k <= job.n and job.n_directions):
        raise ValueError("niching needs a direction, and from 1 to all of the rows to pick")
    job.k, job.stream, normalisation = k, stream, normalisation.copy()
    job.ideal = matrix(normalisation, 3 + job.n_obj, job.n_obj)
    job.worst, job.nadir = job.ideal + job.n_obj, job.ideal + 2 * job.n_obj
    job.extremes = job.ideal + 3 * job.n_obj
    cdef cnp.ndarray chosen = new_vector(k, cnp.NPY_INTP), marks = new_matrix(3, job.n)
    cdef cnp.ndarray optimal = new_vector(job.n, cnp.NPY_BOOL)
    job.chosen, job.marks = <intp*>chosen.data, <double*>marks.data
    job.optimal = <char*>memset(optimal.data, 0, job.n)
    cdef double work = <double>job.n * job.n_directions * job.n_obj
    perform(lead_niching, &job, threads, work + dominance_work(job.n, job.n_obj))
    return chosen, marks, optimal.nonzero()[0], normalisation
