/* With AVX-512, a leaf's 64 rows by four picks fit in the registers. That makes it cheap to find
 * which picks could lower any row's minimum, so that only those are bounded one by one. The
 * arithmetic is that of `bound_half_leaf` in leaves.pxi, with a product for its quotient. */
#ifndef CDWU_SIEVE_H
#define CDWU_SIEVE_H

#include "../base/platform.h"

/* Each array has 64 values, or 64 for each variable. `pick_weights` is NULL without weights. */
typedef struct {
    Py_ssize_t n_var;
    const float *offsets, *norms, *limits, *weights, *ones;
    const float *pick_offsets, *pick_norms;
    const double *pick_weights;
    double least_weight;
} Sieve;

#if CDWU_HAS_VARIANTS
#include <immintrin.h>
#define FOUR_TIMES(index) _Pragma("GCC unroll 4") for (int index = 0; index < 4; index++)
#define QUARTER(array, q) _mm512_loadu_ps((array) + 16 * (q))

/* Bit p of `asked` stays set unless pick p is certain to lower nothing. */
static FOR_AVX512 uint64_t cdwu_sift_picks(const Sieve *sieve, uint64_t asked) {
    uint64_t picks = asked, kept = 0;
    while (picks) {
        int pick[4];
        __m512 squares[4][4];
        FOUR_TIMES(p) {
            /* A short last group is filled with pick 0, whose verdict is then dropped. */
            pick[p] = picks ? cdwu_lowest_bit(picks) : 0;
            picks &= picks - 1;
            __m512 norm = _mm512_set1_ps(sieve->pick_norms[pick[p]]);
            FOUR_TIMES(q) squares[p][q] = QUARTER(sieve->norms, q) + norm;
        }
        for (Py_ssize_t j = 0; j < sieve->n_var; j++) {
            __m512 x[4];
            FOUR_TIMES(q) x[q] = QUARTER(sieve->offsets + 64 * j, q);
            FOUR_TIMES(p) {
                __m512 y = _mm512_set1_ps(sieve->pick_offsets[64 * j + pick[p]]);
                FOUR_TIMES(q) squares[p][q] = _mm512_fmadd_ps(x[q], y, squares[p][q]);
            }
        }
        FOUR_TIMES(p) {
            __mmask16 clear = 0xffff;
            if (sieve->pick_weights) {
                __m512 d = _mm512_set1_ps(sieve->pick_weights[pick[p]] - sieve->least_weight);
                FOUR_TIMES(q) {
                    __m512 gap = _mm512_abs_ps(QUARTER(sieve->weights, q) - d);
                    __m512 divisor = gap + QUARTER(sieve->ones, q);
                    __m512 limit = divisor * divisor * QUARTER(sieve->limits, q);
                    clear = _mm512_mask_cmp_ps_mask(clear, squares[p][q], limit, _CMP_GE_OQ);
                }
            } else {
                FOUR_TIMES(q) {
                    __m512 limit = QUARTER(sieve->limits, q);
                    clear = _mm512_mask_cmp_ps_mask(clear, squares[p][q], limit, _CMP_GE_OQ);
                }
            }
            kept |= (uint64_t)(clear != 0xffff) << pick[p];
        }
    }
    return kept & asked;
}
#else
#define cdwu_sift_picks(sieve, picks) (picks)
#endif

#endif
