"""Detection's fixed tuning. What users may change is in `parameters/`."""

# --- The stage
FAR_ROAD_M = 150.0
# About this many pixels each way are compared with the last image's.
REPEAT_SAMPLES = 24

# --- Cleaning boxes
BOX_MIN_SIDE_PX = 2.0
BOX_WHOLE_IMAGE_SHARE = 0.95

# --- Boxes on our own vehicle
# With less than this share above the masked rows, a box is in them.
MASKED_SHARE = 0.2
LOWER_EDGE_SHARE = 0.95
# A box as wide as a vehicle at this depth, with its top below this height, is a bonnet.
VEHICLE_WIDTH_M, BONNET_REACH_M, MIN_VEHICLE_HEIGHT_M = 1.8, 2.5, 1.15

# --- Boxes on the bare road
# A box gets its share of the image's probes, as few of them match on a smooth road.
MAX_PROBED_BOXES, MIN_BOX_PROBES, PROBES_PER_IMAGE = 3, 12, 200
# So many of a box's probes, and this share of those that match, must lie on the ground.
MIN_GROUND_PROBES, GROUND_PROBE_SHARE = 4, 0.65
# The first count only with less than this share of the disparity at the box's foot.
BEHIND_SHARE = 0.6
# Of the ground's disparity. It is wide, since the ground may be only the mount's.
GROUND_SPREAD, MIN_GROUND_GROWTH_PX = 0.4, 2.0

# --- The CNN
MAX_PROPOSALS = 2000

# --- The CNN's views
WHOLE_VIEW_SHARE = 0.53
# A strip's height, as a share of the side of a square that holds the budget.
STRIP_ROWS_SHARE = 0.27
# Enlarging further shows the network nothing new.
CLOSEST_SCALE = 1.2
MIN_SCALE_STEP = 1.3
# Beyond this a vehicle could be too small for one view, yet too tall for the next.
MAX_SCALE_STEP = 2.8
CUT_MARGIN_PX = 3
