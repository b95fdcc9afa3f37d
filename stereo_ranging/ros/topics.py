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
TF_STATIC = "/tf_static"
RIG = "rig"
"""A ready rig, in place of camera_info and the mount."""

# Between the nodes
PAIR = "pair"
SAMPLED_PAIR = "sampled_pair"
"""A few pairs a second, which is all that the offset search can use."""
DETECTIONS = "detections"
OBJECT_DISPARITIES = "object_disparities"
DISPARITY_MAP = "disparity_map"
VERTICAL_OFFSET = "vertical_offset"
DISPARITY_OFFSET = "disparity_offset"
HELD = "/held"
"""Follows an offset's topic: its user's copy, from which a restarted estimator resumes."""
RESET = "reset"
RECEIPTS = "receipts"

# Results
TRACKS = "tracks"
DETECTIONS_3D = "detections_3d"
MARKERS = "markers"
RADAR_MARKERS = "radar_markers"
ANNOTATED_IMAGE = "annotated_image"
DISPARITY = "disparity"
POINTS = "points2"
DIAGNOSTICS = "/diagnostics"

RESET_CALIBRATION_SERVICE = "reset_calibration"
