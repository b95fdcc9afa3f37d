"""Calibration's fixed tuning. What users may change is in `parameters/`."""

# --- All estimates
# How fast an offset that nothing checks loses its certainty.
IDLE_DRIFT_PX2_S = 0.01**2

# --- The vertical offset
ROW_BLOCK_SIZE = 9
# Strict, so that noise makes few valid matches.
ROW_UNIQUENESS_RATIO = 25
ROW_MIN_VALID_MATCHES = 200
ROW_MAX_FRACTION_PX = 1.25
ROW_MIN_CORNERS = 5
ROW_SEARCHES_TO_CALIBRATE = 3
ROW_SETTLED_PX = 0.1
ROW_SETTLED_SLOWDOWN = 3
ROW_KNOCK_PX = 0.3
ROW_SIGMA_FLOOR_PX = 0.02

# --- Its fraction
PATCH_RADIUS = 9
PATCH_STEPS = 4
# The share of a patch's energy that may remain once it is aligned.
PATCH_MAX_UNEXPLAINED = 0.2

# --- Radar targets
TARGET_UNKNOWN_SPEED_SIGMA_M_S = 15.0
TARGET_MIN_DEPTH_M = 2.0

# --- The coarse search
SEARCH_NEIGHBOURS = 8
# In the tree, this much of bearing weighs as the whole span of offsets does.
SEARCH_NEIGHBOURLY_BEARING_RAD = 0.02
SEARCH_LATERAL_SLACK_M = 0.2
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

# --- The object refiner
MAX_OBJECTS = 64
EDGE_PX = 2

# --- The radar refiner
MAX_TARGETS = 128

# --- Comparing radar with stereo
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
ASSOCIATION_VEHICLE_ROOM_M = 8.0, 2.5

# --- Consensus
CONSENSUS_AGREEMENT_SIGMAS = 2.0
CONSENSUS_CENTRING_STEPS = 3
CONSENSUS_MAX_SIGMA_PX = 0.2
CONSENSUS_SMALL_MOVE_SIGMAS = 1.5
CONSENSUS_LEAVE_ONE_OUT_SIGMAS = 1.5
# Flanks and background pull every small box a little the same way.
CONSENSUS_SIGMA_FLOOR_PX = 0.01
# How far the echoes of all vehicles alike may lie from what stereo measures. No number of them shows it.
CONSENSUS_SHARED_SIGMA_M = 0.1

# --- Moving the disparity offset
LEAVE_ZERO_SIGMAS = 2.5
RETURN_TO_ZERO_SIGMAS = 1.5
DEAD_BAND_PX = 0.1
ARRIVED_PX = 0.05
KNOCK_PX = 0.2
MAX_UNFINISHED_PROGRESS = 0.9
DISAGREEMENT_FADE_S = 10.0
