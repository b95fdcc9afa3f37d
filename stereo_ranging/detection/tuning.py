"""Detection's fixed tuning. What users may change is in `parameters/`."""

# --- The stage
FAR_ROAD_M = 150.0
# About this many pixels each way are compared with the last image's, if their grey levels span this much.
CHANGE_SAMPLES, MIN_CONTRAST = 32, 60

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
MAX_PROBED_BOXES = 3
# How far the ground's disparity may be from its estimate, as a share.
GROUND_SPREAD = 0.12
# Beyond that spread, from the first band that matches to the last.
MIN_GROUND_GROWTH_PX = 3.0
# A band must correlate so well as ground, and by so much better than as a face.
MIN_GROUND_CORRELATION, GROUND_MARGIN = 0.5, 0.2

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

# --- The CNN's thread
# It holds Python's lock now and then, so it must not starve: at 10 it gets a tenth of a busy core.
CNN_NICENESS = 10
