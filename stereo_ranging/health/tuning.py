"""The checks' fixed tuning. Ratios hold either way: 1.2 is also 1 / 1.2."""

# --- All checks
# A finding about a single message or frame stands for this long, so that the diagnostics show it.
FINDING_HOLD_S = 3.0
# An object's vote is the mean of about this many sightings.
VOTE_MEMORY, MAX_VOTERS = 10, 20
# By then the images have checked odometry and the mount, if they ever will.
START_S = 0.45
# Images that repeat for this long, at this speed, are frozen.
FROZEN_S, FROZEN_SPEED_M_S = 0.09, 0.3
# In grey levels.
FROZEN_CHANGE = 6
# Once scale, boxes and classes have all proved sound, only one frame in so many is measured.
SOUND_FRAME_STRIDE = 5
# A mount that moves by more than this from one frame to the next would give every track a speed.
MOUNT_STEP_M = 0.05

# --- Stamps
# A step this near to the usual one is jitter. So is one within so many median deviations.
JITTER_S, JITTER_DEVIATIONS = 0.045, 6
MIN_STEPS, STEPS_KEPT = 6, 15
# No bag is looped or sought by less.
MIN_LOOP_S = 0.25
# The images can tell two steps apart that differ by this ratio.
MIN_STEP_RATIO = 1.7
# Optical flow, in an image that is halved down to this width.
MAX_FLOW_WIDTH_PX, FLOW_CORNERS, FLOW_WINDOW_PX, MIN_FLOW_PX = 400, 100, 9, 0.5
# A corner moves evenly if its shift changes by under this share. So many corners must, and this share.
EVEN_FLOW_SPREAD, MIN_EVEN_CORNERS, EVEN_CORNER_SHARE = 0.45, 6, 0.4

# --- The scale of stereo
# The road's height and our speed are good to a tenth, and a baseline that is out by a third must show.
WRONG_SCALE = 1.2
ROAD_FRAMES, MIN_ROAD_FRAMES, MIN_ROAD_SEEN_SHARE = 10, 3, 0.7
STEADY_RATIO = 1.12
SHARP_TURN_RADIUS_M = 15.0
# A mount lower than this is of a frame that is not on the road.
MIN_MOUNT_HEIGHT_M = 0.2
# base_link often lies on an axle or on the chassis, up to this far above the road.
MAX_CHASSIS_HEIGHT_M = 0.4
# The road gives a useful depth to what stands within 30 camera heights.
MIN_FOOT_DESCENT = 1 / 30
MIN_LONE_CARS, MIN_CAR_SIGHTINGS, LONE_CAR_SHARE = 3, 8, 0.85
# Cars differ by this much, so alone they show only a larger error.
WRONG_SCALE_BY_CARS = 1.3
# Width and height that are off by unlike factors are those of a van, or of a car seen from the side.
CAR_SHAPE_RATIO = 1.3
MIN_DISPARITY_SIGMAS = 10.0

# --- The principal point
MAX_PITCH_ERROR_RAD = 0.05

# --- Odometry
ODOMETRY_BUFFER_S = 4.0
# Spans in a row that name a fault, and that end one.
ODOMETRY_SPANS, RECOVERY_SPANS = 3, 10
# To either side of a span's middle. It allows for clocks that differ a little.
SPAN_REACH_S = 0.25
MIN_SPEED_GAP_M_S, MIN_INFORMATIVE_SPEED_M_S, MIN_CRAWL_M_S = 1.0, 2.0, 0.5
PATH_TOLERANCE_M, PATH_HORIZON_S, MIN_HORIZON_M, YAW_RATE_SPREAD = 0.5, 2.0, 7.0, 0.1
# A camera that is this far from where its mount says slips sideways in a turn.
LEVER_M = 3.0
# No vehicle does more. Acceleration and jerk hold sideways too.
MAX_SPEED_M_S, MAX_YAW_RATE_RAD_S, MAX_ACCELERATION_M_S2, MAX_JERK_M_S3 = 150.0, 6.0, 15.0, 20.0
STAMP_TOLERANCE_S = 0.05
# Traffic that keeps pace with us can pass for a standstill.
STANDSTILL_SHARE = 0.2
# Beyond this, odometry is broken whatever the baseline.
MAX_SCALE_BY_ODOMETRY = 2.5
UNUSED_FRAMES = 10
# Below this speed, we may be about to go either way.
STANDSTILL_M_S = 0.25

# --- Boxes
MAX_BOXES_LOOKED_AT = 12
BOX_SAMPLES, MIN_BOX_SAMPLES, MISFIT_SHARE = 40, 6, 0.7
POSSIBLE_SIZE_RATIO, POSSIBLE_SIZE_SIGMAS = 1.6, 3.0
MIN_VEHICLE_SHAPE_RATIO = 0.5
# How far above or below the road a box's foot may seem to be: so much, and so much for each metre of depth.
FOOT_TOLERANCE_M, FOOT_TOLERANCE_SLOPE = 0.9, 0.03
EDGE_PX = 3

# --- Classes
# An odd object lies outside its own class by so many sigmas, and inside another by so many.
OWN_CLASS_SIGMAS, OTHER_CLASS_SIGMAS = 2.5, 1.5
# As for boxes, but with stereo's depth. A box in other pixels seldom ends on the road.
STEREO_FOOT_TOLERANCE_M, STEREO_FOOT_TOLERANCE_SLOPE = 0.3, 0.01
MIN_CLASS_SIGHTINGS, MIN_ODD_VEHICLES, CONFIRMING_OBJECTS = 3, 2, 3
# What moves this fast over the ground, along the optical axis, shows us its front or its back.
MIN_DRIVING_M_S, DRIVING_SIGMAS = 4.0, 2.0

# --- Matching
MATCH_SAMPLES, MIN_MATCH_SAMPLES, MIN_MATCHED_SHARE = 200, 10, 0.45
TEXTURELESS_FRAMES = 10

# --- Radar
RADAR_MAX_DEPTH_M = 100.0
MIN_RADAR_OBJECTS, CONFIRMING_RADAR_HITS = 15, 100
RADAR_RANGE_SHARE, RADAR_RANGE_M = 0.1, 2.0
# Sideways. A turn is undone about the camera, as the radar's own place is not known, so it needs more room.
RADAR_TOLERANCE_M, TURNED_RADAR_TOLERANCE_M = 0.8, 3.5
MIN_RADAR_HIT_SHARE = 0.1
# Undoing an axis error must give this many objects an echo, and many more than it takes one from.
MIN_AXIS_ERROR_HITS, AXIS_ERROR_HIT_SHARE, AXIS_ERROR_ODDS = 10, 0.25, 4

# --- The detector
# With older boxes than this, something may have come into our path that no box shows.
MAX_BOXES_AGE_S = 1.0
