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
    /* Labels that differ at all differ by more than their square, which is then added. */
    Py_ssize_t n_labels;
    const float *labels;         /* [label][BLOCK] */
    const float *label_squares;
} Block;

typedef struct {
    const float *values[CDWU_POINTS], *labels[CDWU_POINTS];
    Py_ssize_t step;             /* from one value to the next */
    float weight[CDWU_POINTS];
    /* The rows whose bound is under their limit, and at least those rows' bounds. */
    uint64_t hits[CDWU_POINTS];
    float bounds[CDWU_POINTS][CDWU_BLOCK];
} Points;

/* Each instruction set gets as many rows at once as leave the running sums in registers. V(name)
 * is that operation on its vectors. Clang lets no function that is marked for an instruction set
 * pass a vector to one that is not, so the wide variants use intrinsics alone. */
#define V_ALL V(set1)
#define V_LOAD V(loadu)
#define V_STORE V(storeu)
#define V_PLUS V(add)
#define V_MINUS V(sub)
#define V_TIMES V(mul)
#define V_OVER V(div)
#define V_TIMES_PLUS V(fmadd)
#define V_LOWER V(min)
#define V_HIGHER V(max)

#define portable_set1(x) all_of(x, 0)
#define portable_loadu load
#define portable_storeu store
#define portable_add plus
#define portable_sub minus
#define portable_mul times
#define portable_div over
#define portable_fmadd(a, b, c) times_plus(a, b, c, 0)
#define portable_min(a, b) lower(a, b, 0)
#define portable_max(a, b) higher(a, b, 0)

#define V_FUNCTION static int find_hits_portable
#define V(name) portable_##name
#define V_TYPE Floats
#define V_LANES CDWU_LANES
#define V_COUNT 1
#define V_MAGNITUDE(a) magnitude(a, 0)
#define V_UNDER(a, b) lanes_under(a, b, 0)
#include "_core/maxmin/bounds_loop.h"

#if CDWU_HAS_VARIANTS && !defined(CDWU_PLAIN_LANES)
#define V_FUNCTION static FOR_AVX2 int find_hits_avx2
#define V(name) _mm256_##name##_ps
#define V_TYPE __m256
#define V_LANES 8
#define V_COUNT 2
#define V_MAGNITUDE(a) _mm256_andnot_ps(_mm256_set1_ps(-0.0f), a)
#define V_UNDER(a, b) (uint32_t)_mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_LT_OQ))
#include "_core/maxmin/bounds_loop.h"

#define V_FUNCTION static FOR_AVX512 int find_hits_avx512
#define V(name) _mm512_##name##_ps
#define V_TYPE __m512
#define V_LANES 16
#define V_COUNT 2
#define V_MAGNITUDE _mm512_abs_ps
#define V_UNDER(a, b) _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ)
#include "_core/maxmin/bounds_loop.h"
#else
#define find_hits_avx2 find_hits_portable
#define find_hits_avx512 find_hits_portable
#endif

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
