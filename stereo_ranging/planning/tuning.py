"""Planning's fixed tuning. What users may change is in `parameters/`."""

# --- Our path
PATH_MEMORY_S = 0.2
UNKNOWN_PATH_MEMORY_S = 2.0
CRAWL_M_S = 1.0
MAX_CURVATURE_PER_M = 0.25
MAX_COURSE_RAD = 0.5
# Slower than this, our direction of travel stays as it was.
MIN_TRAVEL_M_S = 0.2
# A turn is taken as it will be after its lag and a third of the next two seconds, up to this much tighter.
STEERING_S, MAX_TIGHTENING = 0.85, 1.25
# How much the steering varies is measured over this time. A small correction turns us no faster than this.
STEERING_MEMORY_S, CORRECTION_RAD_S = 1.0, 0.05

# --- What `clear` needs
# Even at a standstill, this many of our widths must be free.
MIN_CLEAR_WIDTHS = 4.0
# A view holds while its path lies this near to ours: in widths, plus a share of how far it has bent aside.
PATH_CHANGE_WIDTHS, BEND_DOUBT = 0.75, 0.5
UNKNOWN_SPEED_M_S = 30.0
# An obstacle that is not yet confirmed counts out to this many times the distance that we need.
SOON_NEAR_RATIO = 2.0
# Two gaps are those of one thing if they differ by less than this share, plus this much.
SAME_GAP_SHARE, SAME_GAP_M = 0.15, 1.5

# --- What has vanished
# It has left once its place has been seen empty for this long.
LEAVING_S = 0.45
# What never had a track is remembered once this many frames have shown it.
SURE_VIEWS = 3
# What is slower than this when it vanishes is taken to stand.
MIN_MOVING_M_S = 1.5
# Nothing keeps pace with us unseen for longer.
MAX_HIDDEN_TRAVEL_M = 20.0

# --- The lead
# Beside our vehicle's width, on each side; and how much more the present lead is given.
LEAD_MARGIN_M, LEAD_KEEP_M = 0.2, 0.2
# With more time to go than this, a parked lead has the benefit of the doubt.
FAR_S = 2.5
# A track under this score that the detector has lost may be a false one.
WEAK_SCORE = 0.6
# How far a thing must reach into our path where stereo has seen the road to be free beyond it.
SURE_SIGMAS = 2.0
# Few bends go on for longer.
LEAD_MAX_TURN_RAD = 1.0
ENTERING_S, ENTERING_SIGMAS = 1.0, 2.0
# What is slower than this along our path does not show where the road goes.
STANDING_M_S = 3.0

# --- The view along the path
# The side of the smallest thing that must not be overlooked.
SMALLEST_THING_M = 0.5
# It is found only if it spans this much, and if its top has this much more disparity than the road behind.
SMALLEST_THING_PX, SMALLEST_THING_DISPARITY_PX = 6.0, 1.8
# Things are sought between these heights, and from this depth on.
MIN_HEIGHT_M, MAX_HEIGHT_M, NEAREST_M = 0.22, 1.4, 0.6
# Where the road lies below the image, only their tops may show, so they are sought this far above the camera.
ABOVE_CAMERA_M = 0.4
# Within this reach, what lies further below the camera may be our own bonnet.
BONNET_REACH_M, BELOW_CAMERA_M = 2.0, 0.2
# A smooth stretch of road is bridged for up to this many camera heights, as dashes are so far apart.
MAX_GAP_HEIGHTS = 7.0
# Near the rig's reach a small thing shows only in good light, so the road's own grain must match well there.
PLAIN_REACH_RATIO, MIN_FAR_ROAD_CORRELATION = 1.3, 0.55
# Paint shines in the dark, so it bridges only a road that has at least this grey level.
MIN_LIT_LEVEL = 16
# The path is hidden from one camera where the other sees so much more grain, in so many stretches in a row.
MAX_GRAIN_RATIO, HIDDEN_STRETCHES = 2.5, 3
# Lane lines and kerbs lie within this of our sides.
VERGE_M = 1.2
# How far the road may depart from its estimate: a share of its disparity, or else this much.
ROAD_TOLERANCE, ROAD_TOLERANCE_PX = 0.1, 0.7
MIN_ROAD_CORRELATION = 0.4
MIN_UPRIGHT_CORRELATION = 0.8
# An upright match may leave this share of what the road, or another disparity, leaves unexplained.
MAX_MISMATCH_RATIO = 0.5
# How many windows must agree on a thing: the fewest, where it is far and small, and the most.
UPRIGHT_WINDOWS = 2, 5
