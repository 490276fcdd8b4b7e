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
WIDE_OP wide_root(Floats *a) { *a = _mm256_sqrt_ps(*a); }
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
LANE_OP Floats root(Floats a, int wide) {
    IF_WIDE(wide_root(&a))
    EACH_LANE LANE(a) = sqrtf(LANE(a));
    return a;
}
LANE_OP Floats times_plus(Floats a, Floats b, Floats c, int wide) {
    IF_WIDE(wide_times_plus(&a, &b, &c))
    return plus(times(a, b), c);
}

/* Keep the bits in `mask`, and add those of `tag`. */
LANE_OP Floats tagged(Floats a, Words mask, Words tag) {
    Words bits = words_or(words_and(words_at(&a), mask), tag);
    memcpy(&a, &bits, 32);
    return a;
}
LANE_OP Floats magnitude(Floats a, int wide) {
    return tagged(a, words_of(INT32_MAX, wide), words_of(0, wide));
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
