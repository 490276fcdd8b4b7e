# Band's bookkeeping.

include "members.pxi"
include "mating.pxi"
