# Survival, variation and the built-in problems.

include "survival.pxi"
include "variation.pxi"
include "problems.pxi"
