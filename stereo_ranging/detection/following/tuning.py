"""The fixed tuning of following."""

# --- Templates
# The most along each side.
TEMPLATE_CELLS = 32
MAX_ROWS_A_CELL = 6
# Of a cell that a nearer box covers. That box may be false, so it is not zero.
HIDDEN_WEIGHT = 0.02

# --- Alignment
NEAR_REACH_CELLS = 3
# How far pitch and yaw may move the image between frames, beyond what was expected.
MAX_SHAKE_RAD = 0.015
# Below the first, the wide search runs. Below the second, the object is not there.
CONFIDENT_CORRELATION, MIN_CORRELATION = 0.9, 0.8
# A far match may leave this share of what the near one leaves unexplained, as the next car looks alike.
WIDE_MISMATCH_RATIO = 0.7
MAX_ALIGNMENT_STEPS, SETTLED_CELLS = 8, 0.02
# In grey levels.
LEVEL_NOISE = 0.5
# The blur spreads each cell's noise over about this many cells.
CORRELATED_CELLS = 5.0
# How far the scale may be from the expected one.
SCALE_SIGMA = 0.1
# How far the width's scale may be from the height's: this much, plus this share of their change.
STRETCH_SIGMA, STRETCH_SHARE = 0.002, 0.5
# The most that is expected of one step.
MAX_SCALE = 1.6

# --- Tracklets
MAX_TRACKLETS = 64
# Images that lie further apart are not compared.
MAX_STEP_S = 0.55
# Boxes may come this long after their image, and are held for as long while no others come.
MAX_DELAY_S = 2.0
# Between a followed box and the detection that continues it.
MIN_IOU = 0.4
# Added to that IoU for each sure box that a tracklet has had, up to a few.
AGE_BONUS, MAX_AGE_BOXES = 0.05, 4
# How far a tracklet's box moves toward a detection with a score of 1.
BOX_GAIN = 0.7
# A tracklet earns this much time without a detection for each unit of score above the weak one.
FOLLOW_BUDGET_S, WEAK_SCORE = 0.8, 0.45
# Every tracklet is followed for this long, although it gives no box.
SILENT_S = 0.45
# A followed box ends once a detection that is no further off covers this share of it.
COVERED_SHARE = 0.7
# It also ends once less than this share of its width or height stays in the image.
MIN_SHARE_IN_VIEW = 0.5
# A side that lies this near to the image's edge, plus this share of the box, may be cut by it.
CUT_PX, CUT_SHARE = 2.0, 0.03
