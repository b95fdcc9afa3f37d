"""Ranging's fixed tuning. What users may change is in `parameters/`."""

# --- Box edges
# Of a box's size: a detector places a large box's edges less exactly, in pixels.
EDGE_NOISE_SHARE = 0.02
# An edge this near to the image's border, or to a nearer box, may end there.
TOUCHING_SIGMAS = 2.0
# Of an edge's length, that a nearer box must cover to hide it.
COVERED_SHARE = 0.6
# Of a box's size: how far short of the image's lower corner a detector may stop.
CORNER_SHARE = 0.2
MAX_OCCLUDERS = 128

# --- Stereo
# Of a match's variance: the same surfaces are matched in the same way in the next frame.
REPEATED_SHARE = 0.5
MIN_VARIANCE_PX2 = 1e-6
MIN_SIGMAS_ABOVE_ZERO = 2.0
# Of an object's length: how far behind its face the bulk of its box may lie.
BULK_BEHIND_FACE_SHARE = 0.45
SMALL_FOR_CLASS_SIGMAS = 1.25
# How far a limb or a wheel reaches toward us from the body that is matched, and the sigma of that.
# A stride puts a foot up to 0.4 m out, and a person may be a rider whose bicycle has no box.
LEADS_M = {"person": (0.1, 0.3), "bicycle": (0.45, 0.25), "motorcycle": (0.3, 0.25)}

# --- A late camera
# The share by which an object's speed across the image may differ from its mean over the last frame.
IMAGE_SPEED_SPREAD = 0.1
# Sigmas of what is not known yet: an object's speed across our way, and our own motion.
CROSSING_M_S, UNKNOWN_SPEED_M_S, UNKNOWN_YAW_RATE_RAD_S = 2.0, 20.0, 0.1

# --- Riders
# Of the narrower of the two boxes.
RIDER_MIN_SHARED_WIDTH = 0.6
# Where a rider's feet and head may lie, from 0 at the top of the two-wheeler's box to 1 at its bottom.
RIDER_FEET = (0.25, 1.15)
RIDER_HEAD = (-1.3, 0.1)
# The two are at one depth if they are within either of these.
RIDER_MAX_GAP_M, RIDER_MAX_GAP_PX = 1.3, 0.2

# --- The ground point
# Below this, the vehicle frame's origin is not on the road, and says nothing about where the road is.
MIN_CAMERA_HEIGHT_M = 0.2
MOUNT_HEIGHT_SPREAD = 0.12
# Of the slope's sigma: the part that changes from frame to frame.
BOUNCE_SHARE = 0.3
# Kerbs, camber, and the wheels' distance behind the bumper.
FOOT_HEIGHT_SIGMA_M = 0.1
ROAD_NOISE_PX = 0.3
# The far road spans few rows, which the feet of vehicles share.
ROAD_BIAS_PX = 0.45
# How far the ground beside our lane departs from the lane's own plane.
CROSSFALL_SIGMA_RAD = 0.02
MIN_SIGMAS_BELOW_HORIZON = 2.5

# --- Size
# Of a class's width: until stereo has measured it, the object may be standing side on.
HEADING_SPREAD = 0.7
# A box that is clipped both ways shows about this share of its object, give or take the spread.
CLIPPED_SHARE, CLIPPED_SPREAD = 0.75, 0.3

# --- The sanity check
SANITY_SIGMAS = 2.0
SANITY_MISSHAPEN_RATIO = 1.4
# Over the road's disparity at the box's top. With less, the object would hardly rise above the road.
ROAD_MATCH_RATIO = 1.15

# --- Choosing a source
# The ground point keeps its priority over a class's size until its sigma is this many times larger.
GROUND_MAX_SIGMA_RATIO = 3.0

# --- The closest point
# Of the object's width: how far its true edge may lie beyond a clipped one.
CLIPPED_EDGE_SPREAD = 1.0
# How far a roof begins behind the bumper, as a share of the length.
ROOF_SETBACK_SHARE = 0.3
# The same for what is matched of a vehicle in the image's lower corner.
CORNER_SETBACK_SHARE = 0.4

# --- Water on a lens
# A drop bends rows most above and below its middle, but disparities most beside it.
BEND_REACH_RAD, BEND_GAIN = 0.12, 2.0
# Of a disparity. Beyond this, the ground point or the size gives the better range.
MAX_BENT_SHARE = 0.1
