/* Squared distances between rows that were rounded to bytes, at four times the rate of single
 * precision. bytes.pxi does the rounding. Only the wide variants have the instruction.
 *
 * A word holds four variables of one row. Its two halves are summed apart, in 16 bits, over a run
 * of BYTE_RUN words. The sums may wrap on the way, but each half of a run is a vector no longer
 * than BYTE_LENGTH, so they end in range. */
#ifndef CDWU_BYTES_H
#define CDWU_BYTES_H

#include "../base/lanes.h"

#define CDWU_BYTE_RUN 32
#define CDWU_BYTE_LENGTH 181
/* The instruction takes one side unsigned, so points are raised by this. Two products fit 16 bits. */
#define CDWU_BYTE_LIMIT 90
#define CDWU_BYTE_ROWS 32
#define CDWU_BYTE_POINTS 8

/* A row is half of its squared length; then for each run, the two sums that undo the raising, and
 * the run's words. A point is that half, then its raised words. Both halves are rounded down. */
typedef struct {
    const int32_t *rows;      /* [word][BYTE_ROWS] */
    const int32_t *points;    /* [word][BYTE_POINTS] */
    const int32_t *limit;     /* by row */
    Py_ssize_t n_words;
    /* Half of each squared distance, or up to 1 less, minus the limit; and where that is negative. */
    int32_t excess[CDWU_BYTE_POINTS][CDWU_BYTE_ROWS];
    uint32_t under[CDWU_BYTE_POINTS];
} ByteBlock;

#if CDWU_HAS_VARIANTS && !defined(CDWU_PLAIN_LANES)
#define CDWU_HAS_BYTES 1
#define EACH(index, count) _Pragma("GCC unroll 8") for (int index = 0; index < (count); index++)
/* Two vectors of rows by `n_points` stay in registers, if the sums have a type of 16-bit lanes. */
#define COMPARE_BYTES(name, target, bits, V, signs, Signs, n_points) \
    static target __attribute__((noinline)) void name(ByteBlock *block) { \
        typedef uint16_t Sums __attribute__((vector_size(bits / 8), aligned(4), may_alias)); \
        typedef int32_t Ints __attribute__((vector_size(bits / 8), aligned(4), may_alias)); \
        typedef __m##bits##i Vector; \
        for (int first = 0; first < CDWU_BYTE_ROWS; first += bits / 16) \
        for (int point = 0; point < CDWU_BYTE_POINTS; point += n_points) { \
            const int32_t *x = block->rows + first + CDWU_BYTE_ROWS; \
            const int32_t *halves = block->points + point, *y = halves + CDWU_BYTE_POINTS; \
            EACH(v, 2) { \
                Ints own = ((const Ints *)(block->rows + first))[v]; \
                own -= ((const Ints *)(block->limit + first))[v]; \
                EACH(p, n_points) ((Ints *)(block->excess[point + p] + first))[v] = own + halves[p]; \
            } \
            for (Py_ssize_t left = block->n_words; left > 0; left -= CDWU_BYTE_RUN) { \
                const int32_t *end = \
                    y + (left < CDWU_BYTE_RUN ? left : CDWU_BYTE_RUN) * CDWU_BYTE_POINTS; \
                Sums sum[n_points][2]; \
                EACH(p, n_points) EACH(v, 2) sum[p][v] = ((const Sums *)x)[v]; \
                x += CDWU_BYTE_ROWS; \
                do { \
                    Vector own[2] = {(Vector)((const Sums *)x)[0], (Vector)((const Sums *)x)[1]}; \
                    /* Or else GCC loads them again for each point. */ \
                    __asm__("" : "+v"(own[0]), "+v"(own[1])); \
                    EACH(p, n_points) EACH(v, 2) \
                        sum[p][v] += (Sums)V##maddubs_epi16(V##set1_epi32(y[p]), own[v]); \
                    x += CDWU_BYTE_ROWS, y += CDWU_BYTE_POINTS; \
                } while (y != end); \
                EACH(p, n_points) EACH(v, 2) { \
                    Ints *excess = (Ints *)(block->excess[point + p] + first) + v; \
                    Ints now = *excess - (Ints)V##madd_epi16((Vector)sum[p][v], V##set1_epi16(1)); \
                    Signs under = (Signs)signs((Vector)now); \
                    *excess = now; \
                    memcpy((Signs *)&block->under[point + p] + first / (bits / 32) + v, &under, \
                           sizeof(Signs)); \
                } \
            } \
        } \
    }
#define SIGNS_OF(a) _mm256_movemask_ps(_mm256_castsi256_ps(a))
COMPARE_BYTES(compare_bytes_avx2, FOR_AVX2, 256, _mm256_, SIGNS_OF, uint8_t, 4)
COMPARE_BYTES(compare_bytes_avx512, FOR_AVX512, 512, _mm512_, _mm512_movepi32_mask, uint16_t, 8)
#undef SIGNS_OF
#undef COMPARE_BYTES
#undef EACH
#define compare_bytes(block, wide) ((wide) == 2 ? compare_bytes_avx512 : compare_bytes_avx2)(block)
#else
#define CDWU_HAS_BYTES 0
#define compare_bytes(block, wide) memset(block, 0, sizeof(ByteBlock))
#endif

#endif
