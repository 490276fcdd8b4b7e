# Types and small operations that every topic shares.

ctypedef Py_ssize_t intp
# Row numbers take 32 bits inside the core; larger inputs are refused on entry.
ctypedef int32_t row_t

cdef extern from "_core/base/platform.h" nogil:
    const bint HAS_OPENMP "CDWU_HAS_OPENMP"
    const bint CHECKED "CDWU_CHECKED"
    int omp_get_max_threads()
    int omp_get_num_procs()
    int widest_variant "cdwu_widest_variant"()
    bint can_form_team "cdwu_can_form_team"(int size)
    void prefer_huge_pages "cdwu_prefer_huge_pages"(void* block, size_t size)
    void yield_cpu "cdwu_yield"()
    int64_t process_id "cdwu_process_id"()
    double seconds "cdwu_seconds"()
    void prefetch "cdwu_prefetch"(const void* address)
    int64_t atomic_load "cdwu_load"(int64_t* cell)
    int64_t atomic_exchange "cdwu_exchange"(int64_t* cell, int64_t value)
    int64_t atomic_add "cdwu_add"(int64_t* cell, int64_t value)
    bint atomic_swap_if "cdwu_swap_if"(int64_t* cell, int64_t old, int64_t value)
    int count_bits "cdwu_count_bits"(uint64_t word)
    int lowest_bit "cdwu_lowest_bit"(uint64_t word)
    int highest_bit "cdwu_highest_bit"(uint64_t word)

cdef extern from "_core/base/lanes.h" nogil:
    enum: LANES "CDWU_LANES"
    ctypedef struct Floats:
        pass
    ctypedef struct Bits:
        pass
    Floats load(const float* source)
    void store(float* target, Floats a)
    Floats all_of(float x, bint wide)
    Floats plus(Floats a, Floats b)
    Floats minus(Floats a, Floats b)
    Floats times(Floats a, Floats b)
    Floats times_plus(Floats a, Floats b, Floats c, bint wide)
    Floats lower(Floats a, Floats b, bint wide)
    Floats higher(Floats a, Floats b, bint wide)
    Floats magnitude(Floats a, bint wide)
    uint64_t lanes_under(Floats a, Floats b, bint wide)
    float highest_lane(Floats a, bint wide)
    double highest_double(const double* values, size_t n, bint wide)
    void add_counts(int32_t* counts, const int32_t* added)
    void add_masked(int64_t* sums, const int64_t* mask, int64_t value)
    Bits load_bits(const uint64_t* source)
    void store_bits(uint64_t* target, Bits a)
    Bits in_both(Bits a, Bits b)
    Bits in_either(Bits a, Bits b)
    bint any_bit(Bits a)

ctypedef fused real:
    float
    double


@cython.callspec("INLINED")
cdef inline real lesser(real a, real b) noexcept nogil:
    return a if a < b else b


@cython.callspec("INLINED")
cdef inline real greater(real a, real b) noexcept nogil:
    return a if a > b else b


@cython.callspec("INLINED")
cdef inline uint64_t bits_of(double value) noexcept nogil:
    cdef uint64_t bits = 0
    memcpy(&bits, &value, 8)
    return bits


@cython.callspec("INLINED")
cdef inline double double_of(uint64_t bits) noexcept nogil:
    cdef double value = 0
    memcpy(&value, &bits, 8)
    return value


@cython.callspec("INLINED")
cdef inline int64_t ordered_bits(double value) noexcept nogil:
    """An integer that sorts as the double does. Integer maxima vectorise; float ones do not."""
    cdef int64_t bits = <int64_t>bits_of(value)
    return bits ^ <int64_t>(<uint64_t>(bits >> 63) >> 1)


@cython.callspec("INLINED")
cdef inline double from_ordered_bits(int64_t bits) noexcept nogil:
    return double_of(<uint64_t>bits ^ (<uint64_t>(bits >> 63) >> 1))


@cython.callspec("INLINED")
cdef inline intp groups_of(intp count, intp size) noexcept nogil:
    return (count + size - 1) // size


@cython.callspec("INLINED")
cdef inline uint64_t draw(uint64_t stream, uint64_t counter) noexcept nogil:
    """Output number `counter` of SplitMix64. Having no state, it ignores who draws, and when."""
    cdef uint64_t z = stream + (counter + 1) * 0x9E3779B97F4A7C15ULL
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return z ^ (z >> 31)


@cython.callspec("INLINED")
cdef inline double unit_interval(uint64_t bits) noexcept nogil:
    """The top 52 bits as a number strictly between 0 and 1."""
    return double_of((bits >> 12) | 0x3FF0000000000000ULL) - 0.99999999999999988898


@cython.callspec("INLINED")
cdef inline intp below(uint64_t bits, intp count) noexcept nogil:
    """The low 32 bits as a whole number in [0, count)."""
    return <intp>((<uint64_t><uint32_t>bits * <uint64_t>count) >> 32)


@cython.callspec("INLINED")
cdef inline double clip(double x, double low, double high) noexcept nogil:
    return lesser(greater(x, low), high)


@cython.callspec("INLINED")
cdef inline double value_or_zero(const double* values, intp row) noexcept nogil:
    return values[row] if values != NULL else 0
