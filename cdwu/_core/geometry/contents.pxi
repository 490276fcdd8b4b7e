# Cone angles, k-d order and nearest neighbours.

include "kd_order.pxi"
include "cone.pxi"
include "tiles.pxi"
include "nearest.pxi"
