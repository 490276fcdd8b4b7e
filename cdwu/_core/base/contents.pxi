# Arrays, vector variants, threads and sorting.

include "primitives.pxi"
include "arrays.pxi"
include "variants.pxi"
include "team.pxi"
include "sort.pxi"
