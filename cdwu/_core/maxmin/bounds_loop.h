/* The body of `find_hits`, which bounds.h includes once for each instruction set. V_COUNT vectors
 * of rows by six points stay in registers, the points in the first cache and the block in the
 * second. */
#define EACH_VECTOR UNROLLED for (int v = 0; v < V_COUNT; v++)
#define OF_ROWS(array) V_LOAD((array) + first + v * V_LANES)
#define ROW_NORMS V_LOAD(norms + stage * CDWU_STRIP + v * next_vector)
#define POINT_NORM points->values[p][(n_var + stage) * step]

V_FUNCTION(Block *block, Points *points) {
    const Py_ssize_t n_var = block->n_var, step = points->step, last = block->stages.count - 1;
    const Py_ssize_t strip_size = (n_var + last + 1) * CDWU_STRIP;
    const Py_ssize_t next_vector = V_LANES < CDWU_STRIP ? V_LANES : strip_size;
    const size_t begin = block->first_row & -(V_COUNT * V_LANES), n_rows = block->n_rows;
    Py_ssize_t patience = block->patience;
    float greatest_limit[CDWU_BLOCK];
    const float *limit = block->limit;
    int found = 0;
    EACH_POINT points->hits[p] = 0;
    if (block->weight) {
        V_TYPE lightest = V_ALL(points->weight[0]), heaviest = lightest;
        EACH_POINT {
            lightest = V_LOWER(lightest, V_ALL(points->weight[p]));
            heaviest = V_HIGHER(heaviest, V_ALL(points->weight[p]));
        }
        for (size_t first = begin; first < n_rows; first += V_COUNT * V_LANES) EACH_VECTOR {
            V_TYPE gap = V_HIGHER(V_MINUS(OF_ROWS(block->weight), lightest),
                                  V_MINUS(heaviest, OF_ROWS(block->weight)));
            V_TYPE divisor = V_PLUS(gap, OF_ROWS(block->one));
            V_STORE(greatest_limit + first + v * V_LANES,
                    V_TIMES(V_TIMES(divisor, divisor), OF_ROWS(block->limit)));
        }
        limit = greatest_limit;
    }
    for (size_t first = begin; first < n_rows; first += V_COUNT * V_LANES) {
        const float *rows = block->values + first / CDWU_STRIP * strip_size + first % CDWU_STRIP;
        const float *norms = rows + n_var * CDWU_STRIP;
        V_TYPE sum[CDWU_POINTS][V_COUNT], x[V_COUNT];
        Py_ssize_t at = 0, stage = patience / CDWU_PATIENCE < last ? patience / CDWU_PATIENCE : last;
        const Py_ssize_t first_stage = stage;
        uint32_t doubtful;
        EACH_POINT EACH_VECTOR sum[p][v] = V_ALL(0);
        for (Py_ssize_t j = 0; j < block->n_labels; j++) EACH_POINT EACH_VECTOR {
            V_TYPE gap = V_MINUS(OF_ROWS(block->labels + j * CDWU_BLOCK), V_ALL(points->labels[p][j]));
            sum[p][v] = V_PLUS(sum[p][v], V_LOWER(V_MAGNITUDE(gap), V_ALL(block->label_squares[j])));
        }
        for (;; stage++) {
            Py_ssize_t end = (stage == last ? n_var : (stage + 1) * block->stages.size) * step;
            do {
                EACH_VECTOR x[v] = V_LOAD(rows + v * next_vector);
                EACH_POINT {
                    V_TYPE y = V_ALL(points->values[p][at]);
                    EACH_VECTOR sum[p][v] = V_TIMES_PLUS(x[v], y, sum[p][v]);
                }
                at += step, rows += CDWU_STRIP;
            } while (at != end);
            /* Hits are rare, so first try each row's least sum against its greatest limit. */
            doubtful = 0;
            EACH_POINT EACH_VECTOR {
                V_TYPE square = V_PLUS(sum[p][v], V_ALL(POINT_NORM));
                x[v] = p ? V_LOWER(x[v], square) : square;
            }
            EACH_VECTOR doubtful |= V_UNDER(V_PLUS(x[v], ROW_NORMS), OF_ROWS(limit));
            if (!doubtful || stage == last) break;
        }
        /* Look earlier until one first look in five fails, but seldom if only the last serves. */
        if (stage == first_stage) patience -= patience > 0;
        else patience += first_stage < last - 1 ? CDWU_PATIENCE : 16 * CDWU_PATIENCE;
        if (!doubtful) continue;
        found = 1;
        EACH_POINT {
            uint64_t hits = 0;
            EACH_VECTOR {
                V_TYPE square = V_PLUS(sum[p][v], V_ALL(POINT_NORM));
                V_TYPE bound = V_PLUS(square, ROW_NORMS);
                if (block->weight) {
                    V_TYPE gap = V_MINUS(V_ALL(points->weight[p]), OF_ROWS(block->weight));
                    V_TYPE divisor = V_PLUS(V_MAGNITUDE(gap), OF_ROWS(block->one));
                    bound = V_OVER(bound, V_TIMES(divisor, divisor));
                }
                V_STORE(points->bounds[p] + first + v * V_LANES, bound);
                hits |= (uint64_t)V_UNDER(bound, OF_ROWS(block->limit)) << v * V_LANES;
            }
            points->hits[p] |= hits << first;
        }
    }
    block->patience = patience;
    return found;
}

#undef V_FUNCTION
#undef V
#undef V_TYPE
#undef V_LANES
#undef V_COUNT
#undef V_MAGNITUDE
#undef V_UNDER
