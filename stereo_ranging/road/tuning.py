"""The road estimate's fixed tuning. What users may change is in `parameters/`."""

from math import radians

# --- Probing
NEAR_PROBES = 112
NEAR_TOP_SHARE = 0.5
NEAR_HALF_WIDTH_SHARE = 0.3
# Tried about the given vertical offset, since the rig may not be calibrated yet.
ROW_SHIFTS_PX = (0, -1, 1, -2, 2)
OFFSET_TOLERANCE_PX = 0.4
# The road is taken as flat out to this many camera heights.
PLANAR_HEIGHTS = 10.0
FAR_PROBES = 200
# How they are shared among the rows above the horizon, the next third, and the nearer two thirds.
FAR_SHARES = (0, 0.3, 0.7, 1)
FAR_SPACING_RAD = 0.001
FAR_HALF_WIDTH_HEIGHTS = 3.0
FAR_MIN_HALF_ANGLE_RAD = 0.05
# How far above the near plane's horizon the road is sought.
MAX_RISE_RAD = 0.04

# --- Matching a probe
POINTS_PER_PROBE = 40
# Of the best match to its rival.
MAX_COST_RATIO = 0.93

# --- The near plane
PLANE_MIN_HEIGHT_M = 0.15
PLANE_MAX_HEIGHT_M = 6.0
PLANE_MAX_PITCH_RAD = radians(30)
PLANE_MAX_ROLL_RAD = radians(12)
PLANE_TOLERANCE_PX = 0.6
PLANE_MIN_INLIERS = 14
# A probe this far aside counts half: pavements and verges are planes too.
PLANE_OWN_LANE_M = 2.5
# Of a probe beneath a plane, where no camera could see if that plane were the road.
PLANE_BENEATH_COST = 0.3
PLANE_REFITS = 3

# --- The far profile
# Of the disparities at the two ends of a piece of the profile.
PROFILE_KNOT_RATIO = 0.8
# Farther away, a probe cannot tell the road from the feet of what stands on it.
PROFILE_MIN_DISPARITY_PX = 3.5
PROFILE_TOLERANCE_PX = 0.5
# A piece is seen when this many probes lie on it.
PROFILE_MIN_SUPPORT = 2
PROFILE_MAX_UNSEEN_PIECES = 2
# A piece that spans less than this share of a level road's rows is the top of a crest.
PROFILE_GRAZING_SHARE = 0.1
# How many times the rows of a level road a surface must span to be no road.
PROFILE_UPRIGHT_STEEPNESS = 4.0
PROFILE_MAX_WEIGHT = 4.0
PROFILE_REFITS = 3
PROFILE_REFIT_TOLERANCE_PX = 1.0
# What a term of its usual size costs in the refit, in squared pixels.
PROFILE_STIFFNESS = 0.5
