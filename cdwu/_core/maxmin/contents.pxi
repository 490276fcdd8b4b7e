# The seed pair and the greedy max-min selection.

include "pairs.pxi"
include "pair_search.pxi"
include "seed_pair.pxi"
include "dense.pxi"
include "rough.pxi"
include "few_rows.pxi"
include "leaves.pxi"
include "lazy.pxi"
include "greedy.pxi"
