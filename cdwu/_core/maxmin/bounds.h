/* Bounds on the squared distances between a block of rows and six points, in single precision:
 * |x - p|^2 = |x|^2 + |p|^2 - 2 x.p, which is a small matrix product. bounds.pxi has the error. */
#ifndef CDWU_BOUNDS_H
#define CDWU_BOUNDS_H

#include "../base/lanes.h"

#define CDWU_POINTS 6
#define CDWU_BLOCK 64
#define CDWU_STRIP 16
#define CDWU_MOST_STAGES 16
#define CDWU_PATIENCE 4

#ifdef __GNUC__
#define UNROLLED _Pragma("GCC unroll 8")
#else
#define UNROLLED
#endif
#define EACH_POINT UNROLLED for (int p = 0; p < CDWU_POINTS; p++)

/* The distance over the first variables is a bound too, and often clears the limit. So they are
 * taken in stages, of a multiple of eight. The last stage also takes those left over. */
typedef struct { Py_ssize_t count, size; } Stages;

/* The values of a row or a point are its offsets, then its norm as far as each stage. A bound is
 * the two norms plus the product of the offsets, and unless `weight` is NULL, that over
 * (|the difference of the two weights| + one)^2. */
typedef struct {
    Py_ssize_t first_row, n_rows, n_var;    /* 32 or 64 rows, less some at the start */
    Stages stages;
    Py_ssize_t patience;         /* PATIENCE times the first stage worth testing; learnt as it goes */
    const float *values;         /* [strip][value][STRIP] */
    const float *limit, *weight, *one;
} Block;

typedef struct {
    const float *values[CDWU_POINTS];
    Py_ssize_t step;             /* from one value to the next */
    float weight[CDWU_POINTS];
    /* The rows whose bound is under their limit, and at least those rows' bounds. */
    uint64_t hits[CDWU_POINTS];
    float bounds[CDWU_POINTS][CDWU_BLOCK];
} Points;

/* Each instruction set gets as many rows at once as leave the running sums in registers. */
#define V_TYPE Floats
#define V_LANES CDWU_LANES
#define V_LOAD load
#define V_STORE store
#define V_ALL(x) all_of(x, V_WIDE)
#define V_PLUS plus
#define V_MINUS minus
#define V_TIMES times
#define V_TIMES_PLUS(a, b, c) times_plus(a, b, c, V_WIDE)
#define V_MAGNITUDE(a) magnitude(a, V_WIDE)
#define V_OVER over
#define V_LOWER(a, b) lower(a, b, V_WIDE)
#define V_HIGHER(a, b) higher(a, b, V_WIDE)
#define V_UNDER(a, b) lanes_under(a, b, V_WIDE)

#define V_FUNCTION static int find_hits_portable
#define V_WIDE 0
#define V_COUNT 1
#include "_core/maxmin/bounds_loop.h"

#define V_FUNCTION static FOR_AVX2 int find_hits_avx2
#define V_WIDE 1
#define V_COUNT 2
#include "_core/maxmin/bounds_loop.h"

#if CDWU_HAS_VARIANTS && !defined(CDWU_PLAIN_LANES)
#undef V_TYPE
#undef V_LANES
#undef V_LOAD
#undef V_STORE
#undef V_ALL
#undef V_PLUS
#undef V_MINUS
#undef V_TIMES
#undef V_TIMES_PLUS
#undef V_MAGNITUDE
#undef V_OVER
#undef V_LOWER
#undef V_HIGHER
#undef V_UNDER
#define V_TYPE __m512
#define V_LANES 16
#define V_LOAD _mm512_loadu_ps
#define V_STORE _mm512_storeu_ps
#define V_ALL _mm512_set1_ps
#define V_PLUS _mm512_add_ps
#define V_MINUS _mm512_sub_ps
#define V_TIMES _mm512_mul_ps
#define V_TIMES_PLUS _mm512_fmadd_ps
#define V_MAGNITUDE _mm512_abs_ps
#define V_OVER _mm512_div_ps
#define V_LOWER _mm512_min_ps
#define V_HIGHER _mm512_max_ps
#define V_UNDER(a, b) _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ)
#endif
#define V_FUNCTION static FOR_AVX512 int find_hits_avx512
#define V_WIDE 2
#define V_COUNT 2
#include "_core/maxmin/bounds_loop.h"

/* False only if there is no hit. */
LANE_OP int find_hits(Block *block, Points *points, int wide) {
    if (wide == 2) return find_hits_avx512(block, points);
    return wide ? find_hits_avx2(block, points) : find_hits_portable(block, points);
}

/* A point's values: (source - centre) * zoom, and its squared lengths times `scale`. Each of the
 * three arrays needs room for seven values past its variables, which count for nothing. */
LANE_OP void centre_point(
    const double *source, const double *centre, Py_ssize_t n_var, Stages stages, double zoom,
    float scale, float *values, int wide
) {
    static const int32_t ones_then_zeros[2 * CDWU_LANES] = {-1, -1, -1, -1, -1, -1, -1, -1};
    Py_ssize_t j = 0, last = (n_var - 1) & -CDWU_LANES;
    float norms[CDWU_MOST_STAGES];
    Floats x, norm = all_of(0, wide);
    for (Py_ssize_t stage = 1;; stage++) {
        for (; j < (stage == stages.count ? last : stage * stages.size); j += CDWU_LANES) {
            x = offsets_of(source + j, centre + j, zoom, wide);
            store(values + j, x);
            norm = plus(norm, times(x, x));
        }
        if (stage == stages.count) break;
        norms[stage - 1] = scale * sum_of_lanes(norm);
    }
    x = offsets_of(source + j, centre + j, zoom, wide);
    x = masked(x, words_at(ones_then_zeros + last + CDWU_LANES - n_var));
    store(values + j, x);
    norms[stages.count - 1] = scale * sum_of_lanes(plus(norm, times(x, x)));
    for (j = 0; j < stages.count; j++) values[n_var + j] = norms[j];
}

#endif
