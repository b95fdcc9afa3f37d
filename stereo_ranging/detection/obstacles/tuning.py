"""The obstacle finder's fixed tuning. What users may change is in `parameters/`."""

# --- Points above the road
BLOCK_SIZE_PX = 7
SHIFT_COUNT = 32
LEAST_SHIFT = -1
# Past this the next layer takes over. The rest of the search lets what is a little nearer match as such.
LAYER_END_SHIFT = 22
UNIQUENESS_RATIO = 10
MIN_DISPARITY_PX = 2.0
# A block's disparity may be that of its lowest row, so the road itself can seem this far above the road.
MIN_LIFT_PX = 3.0

# --- Clustering in U-disparity
CELL_WIDTH_PX = 4
BIN_FLOOR_PX = 0.25
# A bin spans the floor, for noise, plus this share of its disparity, for an object's own relief.
BIN_SHARE = 0.018
MIN_CELL_HEIGHT_PX = 5.0
# A pile must be this much higher than level ground makes it.
ROAD_CELL_HEIGHT_FACTOR = 1.5
ROADSIDE_CELL_HEIGHT_M = 0.3
MAX_GAP_M = 0.3
REACH_NEARER_M = 2.0
# How far a cluster may reach from its face. This splits a row of parked cars that stereo cannot part.
REACH_FARTHER_M = 4.0

# --- Measuring a cluster
# A box ends at the last row and column that hold this share of the points in its fullest one.
EDGE_SHARE = 0.15
# Of a cluster's points, at each end of its depth and its breadth.
OUTLIER_SHARE = 0.12
# Block matching spreads an object about this far over its background.
BLEED_PX = 2.0
# What begins higher than this hangs over the ground.
MAX_CLEARANCE_M = 1.0
DISPARITY_STEP_PX = 0.125
LATERAL_STEP_M = 0.1

# --- The test for an upright face
UPRIGHT_MAX_COLUMNS = 64
UPRIGHT_STEP_PX = 0.25
UPRIGHT_SEARCH_PX = 0.75
UPRIGHT_ROAD_SEARCH_PX = 1.5
UPRIGHT_MAX_MISMATCH = 0.3
# Twice the log-likelihood ratio, were each pixel's error its own.
UPRIGHT_MIN_EVIDENCE = 15.0
# Errors are not independent, so a larger patch gains no more trust.
UPRIGHT_MAX_SAMPLES = 120
# Of the near road's slope in V-disparity. A road that climbs has less.
UPRIGHT_SLOPE_SHARES = (0.5, 1.0)

# --- Which clusters are obstacles
MIN_POINTS = 30
MIN_WIDTH_PX = 4.0
PLAIN_POINTS = 300
# A cluster with so many points, and so tall, needs no second opinion, and may hang.
PLAIN_HEIGHT_M = 1.0
# Of its box, by a cluster's points.
MIN_FILL = 0.2
OWN_HALF_WIDTH_M = 1.2
# Only vans, trucks and buses are taller.
TALL_M = 2.2
VEHICLE_BREADTH_M = 0.7
# The least that stereo sees of their faces.
TRUCK_BREADTH_M = 1.5
# Of the width of its box.
WALL_BREADTH_SHARE = 0.7
# Nearer than this, a vehicle beside us may show only its flank, like a wall.
ALONGSIDE_M = 7.0
# What straddles the path's edge is seen this far beyond it.
PATH_MARGIN_M = 2.0
ROADSIDE_RANGE_M = 60.0
ROADSIDE_MIN_HEIGHT_M = 1.0
CAR_LENGTH_M = 6.0
KNOWN_MARGIN_PX = 4
# How far a boxed object's points may spill from its box, and how much nearer than it they may read.
KNOWN_MARGIN_SHARE = 0.1
# In choosing which to keep, a metre aside counts as this many ahead.
ASIDE_WEIGHT = 2.0
