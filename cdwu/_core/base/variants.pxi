# Vector variants, and the settings that choose among code paths.
#
# A hot loop is written once, as an inlined function of (data, item, worker, wide), and declared
# beside it with CDWU_LOOP. That compiles it for each instruction set, and the widest that the CPU
# has is chosen at import. A `Loop` is the table of those three functions, so one that lacks its
# declaration or its body does not compile.
#
# Uses: base/primitives

cdef extern from *:
    """
    typedef void (*LoopBody)(void *job, Py_ssize_t item, int worker);
    #define CDWU_VARIANT(name, target, wide, body) \\
        static target void name(void *job, Py_ssize_t item, int worker) { \\
            body(job, item, worker, wide); \\
        }
    /* The prefix is the one that Cython gives this module's functions. */
    #define CDWU_LOOP(name, body) CDWU_VARIANTS(name, __pyx_f_4cdwu_8_kernels_##body)
    #define CDWU_VARIANTS(name, body) \\
        static CYTHON_INLINE void INLINED body(void *, Py_ssize_t, int, int); \\
        CDWU_VARIANT(name##_portable, , 0, body) \\
        CDWU_VARIANT(name##_avx2, FOR_AVX2, 1, body) \\
        CDWU_VARIANT(name##_avx512, FOR_AVX512, 2, body) \\
        static LoopBody name[] = {name##_portable, name##_avx2, name##_avx512};
    """
    ctypedef void (*LoopBody)(void* job, intp item, int worker) noexcept nogil

ctypedef LoopBody* Loop

# The values of `variant` and of `wide`, after 0 for the portable one.
cdef enum:
    AVX2 = 1
    AVX512 = 2

cdef int variant = widest_variant()
VARIANTS = ("portable", "avx2", "avx512")[:variant + 1]
cdef dict threshold_addresses = {}


cdef inline void run_item(Loop loop, void* job, intp item, int worker) noexcept nogil:
    loop[variant](job, item, worker)


cdef int make_tunable(str name, intp* threshold) except -1:
    threshold_addresses[name] = <size_t>threshold
    return 0


def tuning():
    """The settings that choose among code paths. None of them changes a result."""
    settings = {name: (<intp*><size_t>at)[0] for name, at in threshold_addresses.items()}
    return settings | {"variant": VARIANTS[variant]}


def tune(dict settings not None):
    """Replace some of the settings, so that tests and scratchmarks can reach every path."""
    global variant
    for name, value in settings.items():
        if name == "variant":
            variant = VARIANTS.index(value)
        else:
            (<intp*><size_t>threshold_addresses[name])[0] = value
