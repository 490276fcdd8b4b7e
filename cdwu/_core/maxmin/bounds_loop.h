/* The body of `find_hits`, which bounds.h includes once for each instruction set. V_COUNT vectors
 * of rows by six points stay in registers, the points in the first cache and the block in the
 * second. */
#define EACH_VECTOR UNROLLED for (int v = 0; v < V_COUNT; v++)
#define OF_ROWS(array) V_LOAD(block->array + first + v * V_LANES)

V_FUNCTION(const Block *block, Points *points) {
    const Py_ssize_t n_var = block->n_var, step = points->step;
    float lightest = points->weight[0], heaviest = lightest;
    int found = 0;
    EACH_POINT {
        points->hits[p] = 0;
        lightest = points->weight[p] < lightest ? points->weight[p] : lightest;
        heaviest = points->weight[p] > heaviest ? points->weight[p] : heaviest;
    }
    for (size_t first = 0; first < (size_t)block->n_rows; first += V_COUNT * V_LANES) {
        const Py_ssize_t next_vector = V_LANES < CDWU_STRIP ? V_LANES : CDWU_STRIP * n_var;
        const float *rows = block->offsets + (first - first % CDWU_STRIP) * n_var;
        V_TYPE sum[CDWU_POINTS][V_COUNT], x[V_COUNT];
        rows += first % CDWU_STRIP;
        EACH_POINT EACH_VECTOR sum[p][v] = V_ALL(points->norm[p]);
        Py_ssize_t at = 0;
        do {
            EACH_VECTOR x[v] = V_LOAD(rows + v * next_vector);
            EACH_POINT {
                V_TYPE y = V_ALL(points->offsets[p][at]);
                EACH_VECTOR sum[p][v] = V_TIMES_PLUS(x[v], y, sum[p][v]);
            }
            at += step, rows += CDWU_STRIP;
        } while (at != n_var * step);
        /* Hits are rare, so first try each row's least sum against its greatest limit. */
        uint32_t doubtful = 0;
        EACH_VECTOR {
            V_TYPE least = sum[0][v], limit = OF_ROWS(limit);
            EACH_POINT if (p) least = V_LOWER(least, sum[p][v]);
            if (block->weight) {
                V_TYPE gap = V_HIGHER(V_MINUS(OF_ROWS(weight), V_ALL(lightest)),
                                      V_MINUS(V_ALL(heaviest), OF_ROWS(weight)));
                V_TYPE divisor = V_PLUS(gap, OF_ROWS(one));
                limit = V_TIMES(V_TIMES(divisor, divisor), limit);
            }
            doubtful |= V_UNDER(V_PLUS(least, OF_ROWS(norm)), limit);
        }
        if (!doubtful) continue;
        found = 1;
        EACH_POINT {
            uint64_t hits = 0;
            EACH_VECTOR {
                V_TYPE bound = V_PLUS(sum[p][v], OF_ROWS(norm));
                if (block->weight) {
                    V_TYPE gap = V_MINUS(V_ALL(points->weight[p]), OF_ROWS(weight));
                    V_TYPE divisor = V_PLUS(V_MAGNITUDE(gap), OF_ROWS(one));
                    bound = V_OVER(bound, V_TIMES(divisor, divisor));
                }
                V_STORE(points->bounds[p] + first + v * V_LANES, bound);
                hits |= (uint64_t)V_UNDER(bound, OF_ROWS(limit)) << v * V_LANES;
            }
            points->hits[p] |= hits << first;
        }
    }
    return found;
}

#undef V_FUNCTION
#undef V_WIDE
#undef V_COUNT
