/* Eight floats, or 512 bits, as one value. Compilers vectorise a plain loop over an array well,
 * but keep several running results in registers only if they have a type like this.
 *
 * `wide` is a constant, true in the AVX2 and AVX-512 variants. */
#ifndef CDWU_LANES_H
#define CDWU_LANES_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "platform.h"

#define CDWU_LANES 8
#define EACH_LANE for (int i = 0; i < CDWU_LANES; i++)
#define LANE_OP static inline INLINED

#if defined(__GNUC__) && !defined(CDWU_PLAIN_LANES)
typedef float Floats __attribute__((vector_size(32)));
typedef int32_t Words __attribute__((vector_size(32)));
typedef int64_t Longs __attribute__((vector_size(32)));
typedef float HalfFloats __attribute__((vector_size(16)));
typedef int32_t HalfWords __attribute__((vector_size(16)));
#define LANE(vector) (vector)[i]
#define COMBINE(count, a, operator, b) a = a operator b
/* GCC compares lane by lane if a vector is wider than the CPU's. */
#define CHOOSE(a, comparison, b) do { \
    union { Floats whole; HalfFloats half[2]; HalfWords bits[2]; } x = {a}, y = {b}; \
    for (int i = 0; i < 2; i++) { \
        HalfWords first = x.half[i] comparison y.half[i]; \
        x.bits[i] = (x.bits[i] & first) | (y.bits[i] & ~first); \
    } \
    a = x.whole; \
} while (0)
#else
typedef struct { float lane[CDWU_LANES]; } Floats;
typedef struct { int32_t lane[CDWU_LANES]; } Words;
typedef struct { int64_t lane[CDWU_LANES / 2]; } Longs;
#define LANE(vector) (vector).lane[i]
#define COMBINE(count, a, operator, b) \
    for (int i = 0; i < count; i++) LANE(a) = LANE(a) operator LANE(b)
#define CHOOSE(a, comparison, b) EACH_LANE LANE(a) = LANE(a) comparison LANE(b) ? LANE(a) : LANE(b)
#endif

typedef struct { Words low, high; } Bits;

#if CDWU_HAS_VARIANTS && !defined(CDWU_PLAIN_LANES)
#include <immintrin.h>
/* An intrinsic may appear only in a function marked for its instruction set, and a vector cannot
 * be passed to such a function by value. These are inlined once their callers have been. */
#define WIDE_OP static inline FOR_AVX2 void
WIDE_OP wide_all_of(Floats *a, float x) { *a = _mm256_set1_ps(x); }
WIDE_OP wide_lower(Floats *a, const Floats *b) { *a = _mm256_min_ps(*a, *b); }
WIDE_OP wide_higher(Floats *a, const Floats *b) { *a = _mm256_max_ps(*a, *b); }
WIDE_OP wide_under(uint32_t *a, const Floats *b, const Floats *c) {
    *a = (uint32_t)_mm256_movemask_ps(_mm256_cmp_ps(*b, *c, _CMP_LT_OQ));
}
WIDE_OP wide_offsets(Floats *a, const double *x, const double *centre, double zoom) {
    *a = _mm256_set_m128(
        _mm256_cvtpd_ps((_mm256_loadu_pd(x + 4) - _mm256_loadu_pd(centre + 4)) * zoom),
        _mm256_cvtpd_ps((_mm256_loadu_pd(x) - _mm256_loadu_pd(centre)) * zoom));
}
WIDE_OP wide_highest(double *a, const double *x, size_t n) {
    __m256d top = _mm256_loadu_pd(x);
    for (const double *end = x + n; x < end; x += 16) {
        __m256d first = _mm256_max_pd(_mm256_loadu_pd(x), _mm256_loadu_pd(x + 4));
        __m256d second = _mm256_max_pd(_mm256_loadu_pd(x + 8), _mm256_loadu_pd(x + 12));
        top = _mm256_max_pd(top, _mm256_max_pd(first, second));
    }
    __m128d half = _mm_max_pd(_mm256_castpd256_pd128(top), _mm256_extractf128_pd(top, 1));
    *a = _mm_cvtsd_f64(_mm_max_sd(half, _mm_unpackhi_pd(half, half)));
}
WIDE_OP wide_times_plus(Floats *a, const Floats *b, const Floats *c) {
    *a = _mm256_fmadd_ps(*a, *b, *c);
}
#define IF_WIDE(call) if (wide) { call; return a; }
#else
#define IF_WIDE(call) (void)wide;
#endif

#define BINARY(type, name, operator) \
    LANE_OP type name(type a, type b) { COMBINE(CDWU_LANES, a, operator, b); return a; }
BINARY(Floats, plus, +)
BINARY(Floats, minus, -)
BINARY(Floats, times, *)
BINARY(Floats, over, /)
BINARY(Words, words_plus, +)
BINARY(Words, words_and, &)
BINARY(Words, words_or, |)

LANE_OP Floats load(const float *from) { Floats a; memcpy(&a, from, 32); return a; }
LANE_OP void store(float *to, Floats a) { memcpy(to, &a, 32); }
LANE_OP Words words_at(const void *from) { Words a; memcpy(&a, from, 32); return a; }

LANE_OP Floats all_of(float x, int wide) {
    Floats a;
    IF_WIDE(wide_all_of(&a, x))
    const float copies[CDWU_LANES] = {x, x, x, x, x, x, x, x};
    return load(copies);
}
LANE_OP Words words_of(int32_t x, int wide) {
    float same_bits;
    memcpy(&same_bits, &x, 4);
    Floats a = all_of(same_bits, wide);
    return words_at(&a);
}
LANE_OP Floats lower(Floats a, Floats b, int wide) {
    IF_WIDE(wide_lower(&a, &b))
    CHOOSE(a, <, b);
    return a;
}
LANE_OP Floats higher(Floats a, Floats b, int wide) {
    IF_WIDE(wide_higher(&a, &b))
    CHOOSE(a, >, b);
    return a;
}
LANE_OP Floats offsets_of(const double *x, const double *centre, double zoom, int wide) {
    Floats a;
    IF_WIDE(wide_offsets(&a, x, centre, zoom))
    float offsets[CDWU_LANES];
    EACH_LANE offsets[i] = (float)((x[i] - centre[i]) * zoom);
    return load(offsets);
}
LANE_OP Floats times_plus(Floats a, Floats b, Floats c, int wide) {
    IF_WIDE(wide_times_plus(&a, &b, &c))
    return plus(times(a, b), c);
}

LANE_OP Floats masked(Floats a, Words mask) {
    Words bits = words_and(words_at(&a), mask);
    memcpy(&a, &bits, 32);
    return a;
}
LANE_OP Floats magnitude(Floats a, int wide) { return masked(a, words_of(INT32_MAX, wide)); }

/* A bit for each lane. */
LANE_OP uint32_t lanes_under(Floats b, Floats c, int wide) {
    uint32_t a = 0;
    IF_WIDE(wide_under(&a, &b, &c))
    EACH_LANE a |= (uint32_t)(LANE(b) < LANE(c)) << i;
    return a;
}

/* Lane i changes places with lane i ^ distance. */
LANE_OP Floats exchanged(Floats a, int distance) {
#if defined(__GNUC__) && !defined(__clang__) && !defined(CDWU_PLAIN_LANES)
    return __builtin_shuffle(a, (Words){0, 1, 2, 3, 4, 5, 6, 7} ^ distance);
#else
    float lanes[CDWU_LANES];
    store(lanes, a);
    EACH_LANE LANE(a) = lanes[i ^ distance];
    return a;
#endif
}
LANE_OP float highest_lane(Floats a, int wide) {
    a = higher(a, exchanged(a, 4), wide);
    a = higher(a, exchanged(a, 2), wide);
    a = higher(a, exchanged(a, 1), wide);
    int i = 0;
    return LANE(a);
}
LANE_OP float sum_of_lanes(Floats a) {
    a = plus(a, exchanged(a, 4));
    a = plus(a, exchanged(a, 2));
    a = plus(a, exchanged(a, 1));
    int i = 0;
    return LANE(a);
}

/* Of a positive multiple of 16 doubles, none of them NaN. */
LANE_OP double highest_double(const double *values, size_t n, int wide) {
    double a = values[0];
    IF_WIDE(wide_highest(&a, values, n))
    double top[4] = {a, a, a, a};
    for (size_t at = 0; at < n; at += 4)
        for (int i = 0; i < 4; i++) top[i] = top[i] > values[at + i] ? top[i] : values[at + i];
    for (int i = 0; i < 4; i++) a = a > top[i] ? a : top[i];
    return a;
}

/* Add to eight counts, and to those of four sums that `mask` chooses. */
LANE_OP void add_counts(int32_t *counts, const int32_t *added) {
    Words total = words_plus(words_at(counts), words_at(added));
    memcpy(counts, &total, 32);
}
LANE_OP void add_masked(int64_t *sums, const int64_t *mask, int64_t value) {
    Longs total, chosen, values = {value, value, value, value};
    memcpy(&total, sums, 32);
    memcpy(&chosen, mask, 32);
    COMBINE(4, chosen, &, values);
    COMBINE(4, total, +, chosen);
    memcpy(sums, &total, 32);
}

LANE_OP Bits load_bits(const uint64_t *from) {
    Bits r = {words_at(from), words_at(from + 4)};
    return r;
}
LANE_OP void store_bits(uint64_t *to, Bits a) {
    memcpy(to, &a.low, 32);
    memcpy(to + 4, &a.high, 32);
}
LANE_OP Bits in_both(Bits a, Bits b) {
    Bits r = {words_and(a.low, b.low), words_and(a.high, b.high)};
    return r;
}
LANE_OP Bits in_either(Bits a, Bits b) {
    Bits r = {words_or(a.low, b.low), words_or(a.high, b.high)};
    return r;
}
LANE_OP int any_bit(Bits a) {
    Words either = words_or(a.low, a.high);
    uint64_t quarters[4];
    memcpy(quarters, &either, 32);
    return (quarters[0] | quarters[1] | quarters[2] | quarters[3]) != 0;
}

#endif
