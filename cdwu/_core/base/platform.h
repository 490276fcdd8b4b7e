/* What Cython cannot spell: attributes, atomics, bit tricks and optional OpenMP. */
#ifndef CDWU_PLATFORM_H
#define CDWU_PLATFORM_H

#include <stdint.h>

#ifdef _OPENMP
#include <omp.h>
#define CDWU_HAS_OPENMP 1
#else
#define CDWU_HAS_OPENMP 0
#define omp_get_max_threads() 1
#define omp_get_num_procs() 1
#endif

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#define NOMINMAX
#include <windows.h>
#define cdwu_yield() SwitchToThread()
#define cdwu_process_id() ((int64_t)GetCurrentProcessId())
static inline double cdwu_seconds(void) {
    LARGE_INTEGER ticks, rate;
    QueryPerformanceCounter(&ticks);
    QueryPerformanceFrequency(&rate);
    return (double)ticks.QuadPart / (double)rate.QuadPart;
}
#else
#include <sched.h>
#include <time.h>
#include <unistd.h>
#define cdwu_yield() sched_yield()
#define cdwu_process_id() ((int64_t)getpid())
static inline double cdwu_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
#endif

/* Random access to a large table misses the TLB far less with huge pages. NumPy does the same. */
#ifdef __linux__
#include <sys/mman.h>
#endif
static inline void cdwu_prefer_huge_pages(void *block, size_t size) {
#ifdef MADV_HUGEPAGE
    size_t skipped = 4096 - (uintptr_t)block % 4096;
    if (size >= 1 << 22) madvise((char *)block + skipped, size - skipped, MADV_HUGEPAGE);
#endif
}

/* OpenMP ends the process if it cannot start a thread, as under a cap on memory. So start that
 * many first, unless the calling thread's last team is still there to be used. */
#if CDWU_HAS_OPENMP && !defined(_WIN32)
#include <pthread.h>
static void *cdwu_idle(void *nothing) { return nothing; }
static int cdwu_can_start(int count) {
    pthread_t thread;
    if (count <= 0) return 1;
    if (pthread_create(&thread, NULL, cdwu_idle, NULL) != 0) return 0;
    int started_all = cdwu_can_start(count - 1);
    pthread_join(thread, NULL);
    return started_all;
}
static int cdwu_can_form_team(int size) {
    static __thread int last_size = 1;
    if (!cdwu_can_start(size - last_size)) return 0;
    last_size = size;
    return 1;
}
#else
#define cdwu_can_form_team(size) 1
#endif

#ifdef _MSC_VER
#include <intrin.h>
#define INLINED
#define cdwu_prefetch(address) ((void)0)
#define cdwu_load(cell) InterlockedCompareExchange64(cell, 0, 0)
#define cdwu_exchange(cell, value) InterlockedExchange64(cell, value)
#define cdwu_add(cell, value) InterlockedExchangeAdd64(cell, value)
#define cdwu_swap_if(cell, old, value) (InterlockedCompareExchange64(cell, value, old) == (old))
static inline int cdwu_count_bits(uint64_t word) {
    word -= (word >> 1) & 0x5555555555555555u;
    word = (word & 0x3333333333333333u) + ((word >> 2) & 0x3333333333333333u);
    return (int)((((word + (word >> 4)) & 0x0f0f0f0f0f0f0f0fu) * 0x0101010101010101u) >> 56);
}
static inline int cdwu_lowest_bit(uint64_t word) {
    unsigned long bit;
    _BitScanForward64(&bit, word);
    return (int)bit;
}
static inline int cdwu_highest_bit(uint64_t word) {
    unsigned long bit;
    _BitScanReverse64(&bit, word);
    return (int)bit;
}
#else
#define INLINED __attribute__((always_inline))
#define cdwu_prefetch(address) __builtin_prefetch(address)
#define cdwu_load(cell) __atomic_load_n(cell, __ATOMIC_ACQUIRE)
#define cdwu_exchange(cell, value) __atomic_exchange_n(cell, value, __ATOMIC_ACQ_REL)
#define cdwu_add(cell, value) __atomic_fetch_add(cell, value, __ATOMIC_ACQ_REL)
#define cdwu_swap_if(cell, old, value) __sync_bool_compare_and_swap(cell, old, value)
#define cdwu_count_bits(word) __builtin_popcountll(word)
#define cdwu_lowest_bit(word) __builtin_ctzll(word)
#define cdwu_highest_bit(word) (63 - __builtin_clzll(word))
#endif

#if defined(__x86_64__) && defined(__GNUC__) && !defined(_WIN32)
#define CDWU_HAS_VARIANTS 1
#define FOR_AVX2 __attribute__((target("avx2,fma,bmi,bmi2,popcnt")))
#define FOR_AVX512 \
    __attribute__((target("avx512f,avx512dq,avx512bw,avx512vl,avx2,fma,bmi,bmi2,popcnt")))
static inline int cdwu_widest_variant(void) {
    __builtin_cpu_init();
    if (!(__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
          __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2")))
        return 0;
    return 1 + (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl"));
}
#else
#define CDWU_HAS_VARIANTS 0
#define FOR_AVX2
#define FOR_AVX512
#define cdwu_widest_variant() 0
#endif

#endif
