# Survival, variation and the built-in problems.

include "contenders.pxi"
include "survival.pxi"
include "variation.pxi"
include "problems.pxi"
