"""The tracker's fixed tuning. What users may change is in `parameters/`."""

from typing import NamedTuple

# --- Life of a track
MIN_DEPTH_M = 0.3
MAX_FRAME_GAP_S = 1.5
VISUAL_ODOMETRY_TIMEOUT_S = 1.0
SURE_SCORE = 0.5
# The longest that a track waits for the box that confirms it.
UNCONFIRMED_COAST_S = 0.45
# What a detection is worth however low its score, as some detectors give none.
MIN_EVIDENCE = 0.4
# What a miss costs a track whose boxes are not sure.
MISS_COST = 0.7
MAX_LABEL_LEAD = 5.0
SCORE_GAIN = 0.3
# A track with no box is published for this long, or while nearer boxes cover this share of its place.
LOST_S, HIDDEN_SHARE = 0.45, 0.5

# --- What gets no id
# The share of a box that another at the same range covers; and the score above which no box is a duplicate.
DUPLICATE_SHARE, MAX_DUPLICATE_SCORE = 0.4, 0.9
# Of standing.
SCENERY_MIN_PROBABILITY = 0.1
# An obstacle this tall, as stereo measures it, that stands this far beside our vehicle.
SCENERY_MIN_HEIGHT_M, SCENERY_CLEARANCE_M = 1.75, 0.5
# A box under this share of the detector's best score that stands this far beside our path.
WEAK_SCORE_SHARE, ROAD_HALF_WIDTH_M = 0.7, 8.0

# --- Association
GATE_SIGMAS = 3.0
# In the dimension that changed less, as an occluder may take most of the other.
MAX_SIZE_RATIO = 1.7
# For each unit of log size, against a squared distance in box sizes.
SIZE_CHANGE_COST = 4.0
# For a track whose pixels were lost.
MIN_IOU = 0.25
# Added to a similarity: a confirmed track keeps its own pixels, and otherwise comes before a new track.
SAME_PIXELS_BONUS, CONFIRMED_BONUS = 20.0, 2.0
PITCH_SIGMA_RAD = 0.002
MAX_SCALE_SIGMA = 0.25
MEAN_APPEARANCE_MEMORY = 500
APPEARANCE_GAIN = 0.3

# --- Measurements
# Of an obstacle's width, as its box covers whatever part of it matched.
OBSTACLE_EDGE_SPREAD = 0.2
# A box that the image's edge cuts is off across its ray too, by this share of its range's bias.
CUT_SPREAD = 0.5
# An object's pixels do not all lie at its closest point, and some are background.
FLOW_SPREAD, FLOW_FLOOR_M_S = 0.08, 0.15

# --- Motion model. Pairs of numbers are forward and sideways.
NEW_SIGMAS_M_S = (25.0, 6.0)
# Sideways, of what cruises. Most traffic moves along our road, and must not seem to stand for that.
NEW_CRUISING_SIGMA_M_S = 1.0


class Manoeuvre(NamedTuple):
    mean_m_s2: float
    sigma_m_s2: float
    """These two are of the acceleration with which it starts."""
    jerk_m_s3: float
    interval_s: float
    duration_s: float


class OwnErrors(NamedTuple):
    """Sigmas of our own motion. Each has a fixed part, and a share of its value."""

    speed_m_s: float
    speed_share: float
    yaw_rate_rad_s: float
    yaw_rate_share: float


MANOEUVRES = (
    Manoeuvre(0.0, 2.0, 1.0, 15.0, 1.0),  # A change of speed
    Manoeuvre(-6.0, 2.5, 2.0, 5.0, 4.0),  # Hard braking
    Manoeuvre(0.0, 3.0, 2.0, 6.0, 1.5),  # A swerve
)
LIKELY_MODE_EXPONENT = 8
# Of cruising, of each manoeuvre, and of standing.
NEW_MODE_PROBABILITIES = (0.34, 0.1, 0.01, 0.05, 0.5)
# The mean time until what is slow stands, and until what stands begins each manoeuvre.
STOPPING_S, STARTING_S = 0.3, 3.0
ODOMETRY_ERRORS = OwnErrors(0.05, 0.015, 0.002, 0.02)
VISUAL_ODOMETRY_ERRORS = OwnErrors(0.1, 0.025, 0.008, 0.1)
# How long one such error lasts.
OWN_ERROR_S = 0.3
YAW_ACCELERATION_RAD_S2 = 0.004
UNMEASURED_YAW_ACCELERATION_RAD_S2 = 0.04
UNMEASURED_ACCELERATION_M_S2 = 0.5
# How soon the position settles on a new source.
BIAS_MEMORY_S = 0.5
# How long a sure range outweighs partial ones: in this time its sigma grows e-fold.
PLACE_MEMORY_S = 1.0
MAX_RESCALE = 4.0

# --- Jumps in a measurement
JUMP_PROBABILITY = 0.04
# While the speed is unknown, all but an absurd change of range is speed, which the next range checks.
EARLY_JUMP_PROBABILITY = 1e-6
# The middling size of a jump, in sigmas of the innovation.
JUMP_SIGMAS = 4.0
LASTING_JUMP_SHARE = 0.5
# After this many innovations this large, with none between that fits, the speed is learnt anew.
MAX_MISSES, MISS_SIGMAS = 3, 2.5

# --- What is published
# Of a moving vehicle's yaw rate, which is not measured.
TURN_SIGMA_RAD_S = 0.12
# Of the variance that its speed would have if it moved: what a standing track may hide.
CREEPING_SHARE = 0.5
DISAGREEMENT_MEMORY_S = 1.0
CONFLICT_FLOOR_M_S = 0.5
MAX_KNOWN_SIGMA_M_S = 3.0
MAX_KNOWN_RATE_SIGMA_PER_S = 0.05
MAX_RELIABLE_SIGMA_M_S = 1.0
# Two ranges fit any speed.
MIN_SPEED_RANGES = 3
# A closing speed within this of zero gives no time to collision, so a young track raises no alarm.
CLOSING_SIGMAS = 2.0

# --- Size
SIZE_SAMPLES = 24
# Between two samples of size, or of heading. Frames that are closer together repeat each other's errors.
SAMPLE_INTERVAL_S = 0.095
MIN_SIZE_SAMPLES = 3
# Neighbouring frames repeat each other's errors, so the whole history counts as no more than this.
INDEPENDENT_SIZE_SAMPLES = 6
MAX_OFFSET_SHARE = 0.03
SIZE_ITERATIONS = 3
# The usual width, which keeps 95% of least squares' efficiency.
CAUCHY_SIGMAS = 2.385
# Real vehicles have mirrors and rounded corners; no number of samples removes that.
CUBOID_SPREAD = 0.03
# Of the flank in view, which rounded corners and the object's heading change.
FLANK_SPREAD = 0.15
# How far length may depart from the class's. Our own turning shows no more flank, and so reads as none.
LENGTH_SIGMAS = (-0.75, 1.5)
MIN_SHARE_OF_CLASS = 0.05

# --- Heading
HEADING_BINS = 60
HEADING_MEMORY_S = 0.5
# The recent frames together count as no more than this.
INDEPENDENT_HEADING_FRAMES = 2.0
# As a log-likelihood: no frame rules a heading out, as it may have matched what stands in front.
MAX_FRAME_EVIDENCE = 7.0
# What all frames and cues get wrong alike, such as a body that is not symmetric.
HEADING_FLOOR_RAD = 0.025
HEADING_PEAK_RAD = 0.5
# Of a box's width: how far a real body departs from its rectangle.
FOOTPRINT_SPREAD = 0.05
HIDDEN_LOG_LIKELIHOOD = 0.0
PROFILE_RELIEF_M = 0.15
PROFILE_FLOOR_PX = 0.08
PROFILE_LEVEL_STEPS = 3
# Of the box's width. Keypoints that are further off than this many sigmas outline something else.
KEYPOINT_SPREAD, KEYPOINT_MAX_SIGMAS = 0.08, 4.0
# Most vehicles point along the road. Our path tells its direction, less well the more it has turned.
ROAD_SIGMA_RAD, ROAD_TURN_SPREAD = 0.09, 0.5
# The share falls off beside the path, where car parks and side streets are.
ON_ROAD_SHARE, ROAD_REACH_M = 0.8, 12.0
# A vehicle points where it goes, unless its speed is wrong.
SLIP_SIGMA_RAD, OFF_COURSE_SHARE = 0.04, 0.01
MOVING_SIGMAS, MIN_MOVING_M_S = 2.0, 0.7
# Nearer to the optical axis than this, or than its sigma, a heading does not change the footprint.
MIN_TURN_RAD = 0.1
# Of our own speed, as the images give it.
OWN_SPEED_SPREAD = 0.03

# --- Our own motion
OWN_ACCELERATION_MEMORY_S = 0.2
