"""Topic and service names, relative to the nodes' namespace unless they begin with a slash."""

NAMESPACE = "/stereo_ranging"
"""Of the nodes that we start ourselves, and in a bag of results."""

# From the vehicle
LEFT_IMAGE = "left/image_rect"
RIGHT_IMAGE = "right/image_rect"
LEFT_INFO = "left/camera_info"
RIGHT_INFO = "right/camera_info"
COMPRESSED = "/compressed"
"""Follows an image topic's name, as image_transport has it."""
BOXES = "boxes"
RADAR = "radar"
ODOMETRY = "odometry"
TF, TF_STATIC = "/tf", "/tf_static"
RIG = "rig"
"""A ready rig, in place of camera_info and the mount."""

# Between the nodes
PAIR = "pair"
SAMPLED_PAIR = "sampled_pair"
"""For calibration: a few pairs a second, or more if the rig moves. Their misalignment is left in."""
HANDLE = "/handle"
"""Follows a pair's topic: where its images lie in shared memory."""
DETECTIONS = "detections"
FRAME_EVIDENCE = "frame_evidence"
OBJECT_DISPARITIES = "object_disparities"
OBJECT_PROFILES = "object_profiles"
DISPARITY_MAP = "disparity_map"
VERTICAL_OFFSET = "vertical_offset"
DISPARITY_OFFSET = "disparity_offset"
RIG_UPDATE = "rig_update"
MOUNT_UPDATE = "mount_update"
RIG_DYNAMICS = "rig_dynamics"
HELD = "/held"
"""Follows an estimate's topic: its user's copy, from which a restarted estimator resumes."""
BETWEEN_NODES = (
    *(PAIR, SAMPLED_PAIR, DETECTIONS, FRAME_EVIDENCE, OBJECT_DISPARITIES, OBJECT_PROFILES, DISPARITY_MAP),
    *(VERTICAL_OFFSET, DISPARITY_OFFSET, RIG_UPDATE, MOUNT_UPDATE, RIG_DYNAMICS),
)
RESET = "reset"
RECEIPTS = "receipts"

# Results
TRACKS = "tracks"
TRACK_STATES = "track_states"
OWN_PATH = "own_path"
LEAD = "lead"
FREE_DISTANCE = "free_distance"
RIG_STATE = "rig_state"
DETECTIONS_3D = "detections_3d"
AUTOWARE_TRACKS = "autoware/tracked_objects"
AUTOWARE_DETECTIONS = "autoware/detected_objects"
MARKERS = "markers"
RADAR_MARKERS = "radar_markers"
ANNOTATED_IMAGE = "annotated_image"
DISPARITY = "disparity"
POINTS = "points2"
DIAGNOSTICS = "/diagnostics"
OURS = (
    *BETWEEN_NODES,
    *(topic + HANDLE for topic in (PAIR, SAMPLED_PAIR)),
    *(topic + HELD for topic in (VERTICAL_OFFSET, DISPARITY_OFFSET, RIG_UPDATE, MOUNT_UPDATE, RIG_DYNAMICS)),
    *(RESET, RECEIPTS, TRACKS, TRACK_STATES, OWN_PATH, LEAD, FREE_DISTANCE, RIG_STATE, DETECTIONS_3D),
    *(AUTOWARE_TRACKS, AUTOWARE_DETECTIONS, MARKERS, RADAR_MARKERS, ANNOTATED_IMAGE, DISPARITY, POINTS),
    DIAGNOSTICS,
)
"""All that the nodes publish."""

RESET_CALIBRATION_SERVICE = "reset_calibration"
