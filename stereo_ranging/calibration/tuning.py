"""Calibration's fixed tuning. What users may change is in `parameters/`."""

# --- All estimates
# Our path is unknown until the second pair, so an extra one is taken this soon.
FIRST_SPAN_S = 0.09
MAX_SAMPLE_PERIOD_S = 0.5
# How fast an offset drifts, as with temperature.
IDLE_DRIFT_PX2_S = 0.01**2
# An offset fades to zero within this many times its noise. For radar, that noise counts up to a limit.
FADE_SIGMAS, RADAR_FADE_PX = 1.5, 0.06
ARRIVED_PX = 0.05
FITS_TO_CALIBRATE = 3
MAX_CALIBRATED_SIGMA_PX = 0.2
CORNER_FLOOR_PX = 0.05
LINEAR_FIT_STEPS, CAUCHY_SIGMAS = 6, 2.4
# Priors that only keep a fit from being singular.
WEAK_PRIOR_RAD, WEAK_PRIOR_AHEAD_M = 0.02, 1.0
# Robust fits, in sigmas: the least spread that residuals are taken to have, and where outliers begin.
MIN_SPREAD, OUTLIER_SIGMAS = 0.55, 4.0

# --- Fusion
DISAGREEMENT_SIGMAS = 3.0
# After the grace, sigma grows this fast while nothing checks the offset.
UNCHECKED_GRACE_S, UNCHECKED_PX_S = 1.0, 0.06

# --- Rows
# The most roll, in radians, or scale that is learnt.
MAX_MISALIGNMENT = 0.009
# Of the corners that are sought.
SOUND_SHARE = 0.25
ROW_MIN_CORNERS = 8
BASELINE_TILT_SIGMA_RAD = 0.005
# Lenses leave errors that all of a pair's corners share.
ROW_SHARED_PX, AHEAD_SHARED = 0.1, 0.02
# Errors in focal lengths, for each squared baseline that a late camera has driven on.
AHEAD_ROW_ERRORS, AHEAD_SPAN_ERROR = (0.0, 0.0125, 0.05, 0.1), 0.02
# Beyond this, the image's side has no disparity left.
MAX_AHEAD_BASELINES = 2.2
SETTLED_AHEAD_BASELINES = 0.3
ROW_ARRIVED_PX = 0.3

# --- A rig that moves
# Pairs are sampled so often that the disparities change by no more than this between them.
UNSEEN_MOVE_PX = 0.2
# A move of the first size voids what radar has learnt. One of the second is named.
MOVE_PX, NAMED_MOVE_PX = 0.2, 0.45
KNOCK_MIN_AGE_S, FLEX_NAMED_AFTER_S, FLEX_WINDOW_S, FLEX_MEMORY_S = 1.0, 2.0, 10.0, 60.0

# --- The row search
ROW_BLOCK_SIZE = 9
# Strict, so that noise makes few valid matches.
ROW_UNIQUENESS_RATIO = 25
ROW_MIN_VALID_MATCHES = 200
ROW_MAX_FRACTION_PX = 1.25
ROW_SETTLED_SLOWDOWN = 8

# --- Motion: following corners
MAX_SPAN_S = 0.75
ROUGH_CORNERS = 40
# Across and down, about the guess.
ROUGH_REACH_RAD = 0.06, 0.025
# Across, where our yaw rate is unknown.
WIDE_REACH_RAD = 0.2
MIN_ROUGH_CORNERS = 6
# In reduced pixels.
FINE_REACH = 2
MIN_PATCH_AREA_RATIO = 0.1
FLOW_MIN_CORRELATION = 0.6
FLOW_WARP_SIGMA = 0.05
# From, to and step.
SEARCHED_SPEEDS_M_S = -6, 46, 2
TRIAL_SPEED_M_S = 15.0
CONSENSUS_TOLERANCE_SIGMAS = 3.0
# Disparity for each row. A road gives the baseline over the camera's height.
MIN_GROUND_SLANT = 0.08
MIN_GROUND_CORNERS, MIN_GROUND_INLIERS = 10, 3

# --- Motion: fitting one span
ROUGH_STEPS, FINE_STEPS = 3, 5
# Of the rotation vector, in radians, and of the translation, in metres, about the rough motion.
POSE_SIGMAS = 0.02, 0.02, 0.02, 0.3, 0.2, 3.0
# Of the offset, in pixels; of tilt, lean and bow; and of how far the right camera is ahead, in baselines.
SPAN_ERROR_SIGMAS = 2.0, 0.004, 0.003, 0.004, 0.2
# A point counts as static if its flow gives a disparity of this much, plus this many sigmas.
MIN_PARALLAX_PX, PARALLAX_SIGMAS = 0.7, 4.0
UNTRUSTED_DISPARITY_PX = 0.7
MIN_INLIER_WEIGHT = 0.2
MIN_INLIERS = 10

# --- Motion: steps
STEP_CORNERS = 40
STEP_REACH_RAD_S = 0.25
MAX_STEP_RAD = 0.006
# The share by which the growth of a disparity may be mispredicted.
GROWTH_SIGMA = 0.03
STEP_SHARED_PX = 0.02

# --- Motion: our own speed
MIN_TRAVEL_M = 0.2
MAX_SPEED_SIGMA_M_S = 0.7
# In m/s² and rad/s².
MAX_ACCELERATIONS = 10.0, 1.0
ACCELERATION_GAIN = 0.7

# --- Motion: from span to span
MAX_SPAN_SIGMA_PX = 0.3
# In a turn, the left lens's own errors pass for these shares of the turn, as offset, tilt, lean and bow.
TURN_SHARES = 0.003, 0.025, 0.01, 0.01
RESTORED_PX = 0.02
SHARED_SPAN_SHARE = 0.7
# Of the bow at the image's side. A quadratic only approximates a lens.
BOW_MODEL_SHARE = 0.04
MOTION_SIGMA_FLOOR_PX = 0.015

# --- Radar targets
TARGET_UNKNOWN_SPEED_SIGMA_M_S = 15.0
TARGET_MIN_DEPTH_M = 2.0

# --- The coarse search
SEARCH_NEIGHBOURS = 8
# In the tree, this much of bearing weighs as the whole span of offsets does.
SEARCH_BEARING_SCALE_RAD = 0.02
SEARCH_LATERAL_TOLERANCE_M = 0.2
SEARCH_HEIGHT_SIGMA_M = 0.5
SEARCH_PITCH_SIGMA_RAD = 0.01

# --- A target's surface in a dense map
SURFACE_CAR_WIDTH_AND_HEIGHT_M = 1.7, 1.4
# Of a target above the road. A radar that measures no height gives its own, which is about this.
SURFACE_ECHO_HEIGHT_M = 0.5
SURFACE_CLEARANCE_M = 0.2
SURFACE_MIN_SAMPLES = 16
# The share of the extent that the surface must fill. The road has any one disparity in a few rows only.
SURFACE_MIN_COVER = 0.3

# --- Comparing radar with stereo
MAX_OBJECTS, MAX_TARGETS = 64, 128
EDGE_PX = 2
# A comparison that is less certain than this, as one of a near vehicle is, would agree with any offset.
MAX_COMPARISON_SIGMA_PX = 0.8
# Of stereo's variance: the part that stays with a vehicle, and so does not average out.
BIAS_SHARE = 0.5
# How far a vehicle's radar echo lies from its closest point, for good.
REFLECTOR_SIGMA_M = 0.15
NEIGHBOURHOOD_M = 12.0

# --- Following an association
ASSOCIATION_DRIFT_PX2_S = 0.03**2
ASSOCIATION_GATE_SIGMAS = 3.5
ASSOCIATION_RANGE_GATE_M = 1.2
ASSOCIATION_LATERAL_GATE_M = 1.2
ASSOCIATION_MANOEUVRE_M_S = 3.0
ASSOCIATION_HIT_PROBABILITY = 0.8
ASSOCIATION_MIN_HITS = 8
ASSOCIATION_MIN_LOG_ODDS = 12.0
ASSOCIATION_MAX_STATIC_LOG_ODDS = 1.0
ASSOCIATION_STATIC_MEMORY = 0.9
ASSOCIATION_FOLLOWED_S = 1.0
ASSOCIATION_FOLLOWED_SCANS = 2.5
# How long an association is looked for. SGM on a CPU may take seconds from one map to the next.
ASSOCIATION_MAX_FOLLOWED_S = 4.0
ASSOCIATION_PRESENT_S = 0.5
ASSOCIATION_REMEMBERED_S = 20.0
# Along the ray and across it. Two associations this close are one vehicle.
ASSOCIATION_SAME_VEHICLE_M = 8.0, 2.5

# --- Consensus
CONSENSUS_AGREEMENT_SIGMAS = 2.0
CONSENSUS_MAX_SIGMA_PX = 0.2
CONSENSUS_SMALL_MOVE_SIGMAS = 1.5
CONSENSUS_LEAVE_ONE_OUT_SIGMAS = 1.5
# Flanks and background pull every small box a little the same way.
CONSENSUS_SIGMA_FLOOR_PX = 0.01

# --- Moving radar's offset
RADAR_SILENCE_S = 1.0
MAX_UNFINISHED_PROGRESS = 0.9
DISAGREEMENT_FADE_S = 10.0
