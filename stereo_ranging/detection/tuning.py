"""Detection's fixed tuning. What users may change is in `parameters/`."""

# --- The stage
FAR_ROAD_M = 150.0

# --- Cleaning boxes
BOX_MIN_SIDE_PX = 2.0
BOX_WHOLE_IMAGE_SHARE = 0.95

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
