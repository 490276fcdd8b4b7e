# Angles to the cone's axis (Eq. 9) and the two penalties (Eqs. 7 and 8).
#
# Uses: base

cdef struct Cone:
    intp n_obj
    const double* apex      # NULL for no cone
    const double* span      # infinite for an objective that takes no part
    const double* axis
    double angle
    double axis_squared
    double surely_inside    # a little under tan(angle) squared

cdef struct AngleJob:
    Cone cone
    const double* F
    double* angles
    intp n

cdef enum:
    ANGLES_PER_ITEM = 4096


cdef int read_cone(Cone* cone, geometry, intp n_obj) except -1:
    """`geometry` is a `Geometry`, or None for no cone."""
    cdef intp m
    memset(cone, 0, sizeof(Cone))
    cone.n_obj = n_obj
    if geometry is None:
        return 0
    cone.apex, cone.span = vector(geometry.apex, n_obj), vector(geometry.span, n_obj)
    cone.axis, cone.angle = vector(geometry.axis, n_obj), geometry.angle
    for m in range(n_obj):
        cone.axis_squared += cone.axis[m] * cone.axis[m]
    if cone.angle > 1e-100:
        cone.surely_inside = tan(lesser(cone.angle, 1.5)) ** 2 * (1 - 1e-9)
    return 0


cdef inline double seen_from_apex(const Cone* cone, const double* f, intp m) noexcept nogil:
    # Halving first keeps the difference finite; it changes no angle.
    return (0.5 * f[m] - 0.5 * cone.apex[m]) / cone.span[m]


cdef inline double resolve_along_axis(
    const Cone* cone, const double* f, double unit, double* across_squared
) noexcept nogil:
    """Split a row into a multiple of the axis, returned, and a part at right angles to it."""
    cdef intp m
    cdef double along = 0, across = 0, part
    for m in range(cone.n_obj):
        along += seen_from_apex(cone, f, m) * unit * cone.axis[m]
    along /= cone.axis_squared
    for m in range(cone.n_obj):
        part = seen_from_apex(cone, f, m) * unit - along * cone.axis[m]
        across += part * part
    across_squared[0] = across
    return along


cdef double angle_of(const Cone* cone, const double* f) noexcept nogil:
    cdef intp m
    cdef int exponent = 0
    cdef double largest = 0, unit = 1, along, across = 0
    for m in range(cone.n_obj):
        largest = greater(largest, fabs(seen_from_apex(cone, f, m)))
    if largest == 0 or cone.axis_squared == 0:
        return 0
    if largest == INFINITY:
        return M_PI
    if not 1e-100 < largest < 1e100:
        frexp(largest, &exponent)
        unit = ldexp(1, min(-exponent, 1000))
    along = resolve_along_axis(cone, f, unit, &across)
    # Unlike an arc cosine, this keeps its precision for narrow cones.
    return atan2(sqrt(across), copysign(sqrt(along * along * cone.axis_squared), along))


cdef inline double excess_angle(const Cone* cone, const double* f) noexcept nogil:
    """How far outside the cone a row is; 0 inside."""
    cdef double along, across = 0
    if cone.apex == NULL:
        return 0
    along = resolve_along_axis(cone, f, 1, &across)
    if 1e-30 < along < 1e30 and across < cone.surely_inside * along * along * cone.axis_squared:
        return 0
    return greater(angle_of(cone, f) - cone.angle, 0.0)


cdef inline double level_of(row_t rank, double excess, double alpha) noexcept nogil:
    if excess == 0:
        return rank
    return rank + (1 if alpha * excess < 0.69 else floor(exp(alpha * excess)))


cdef inline double penalty_of(double excess, double beta) noexcept nogil:
    return exp(beta * excess) if excess > 0 else 0


@cython.callspec("INLINED")
cdef inline void measure_angles(void* data, intp item, int worker, bint wide) noexcept nogil:
    cdef const AngleJob* job = <AngleJob*>data
    cdef intp i
    for i in range(item * ANGLES_PER_ITEM, min((item + 1) * ANGLES_PER_ITEM, job.n)):
        job.angles[i] = angle_of(&job.cone, job.F + i * job.cone.n_obj)


cdef extern from *:
    "CDWU_LOOP(MEASURE_ANGLES, measure_angles)"
    Loop MEASURE_ANGLES


cdef int lead_angles(Team* team, void* job) except -1 nogil:
    return share(team, MEASURE_ANGLES, job, groups_of((<AngleJob*>job).n, ANGLES_PER_ITEM))


def cone_angles(cnp.ndarray F not None, geometry not None, int threads):
    cdef AngleJob job
    job.F, job.n = matrix(F, ANY, ANY), len(F)
    read_cone(&job.cone, geometry, F.shape[1])
    cdef cnp.ndarray angles = new_vector(job.n, cnp.NPY_DOUBLE)
    job.angles = <double*>angles.data
    perform(lead_angles, &job, threads, 100.0 * job.n)
    return angles
