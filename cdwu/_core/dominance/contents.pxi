# Ranks, strengths and crowding.

include "order.pxi"
include "plane.pxi"
include "staircases.pxi"
include "bitsets.pxi"
include "blocks.pxi"
include "analysis.pxi"
include "crowding.pxi"
