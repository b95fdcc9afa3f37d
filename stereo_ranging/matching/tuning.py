"""Matching's fixed tuning. What users may change is in `parameters/`."""

# --- Occlusion
# A detector's box is seldom tight, and a census window reaches past it.
OCCLUDER_MARGIN_PX = 2.0

# --- Sampling points
MIN_BLOCK_POINTS = 16
# In the reduced image. Smaller blocks hold too few independent codes to be distinct.
MIN_BLOCK_SIDE_PX = 7

# --- Near objects
# A box is taken to show at least this much of its object, which bounds how near the object can be.
NEAR_MIN_SIDE_M = 1.2
# Of the image's width or height. A box that spans as much may show any part of its object.
NEAR_SPANNING_SHARE = 0.95
# Times `template.close_scale`.
NEAR_EXTRA_SCALE = 2
# The search goes this much further than `template.min_depth_m` needs, as a match at its end is refused.
NEAR_SEARCH_MARGIN = 1.1
MAX_SHIFT_COUNT = 512
# Neighbouring blocks on a near flank differ by many pixels, but by no more than this.
RUN_GAP_M = 0.5

# --- Keypoints
MIN_FACE_SIDE_PX = 5.0

# --- Verifying blocks
# A true match that falls between two pixels costs about this share of the way up to its neighbour.
HALF_PIXEL_RISE = 0.6
# The best of hundreds of wrong candidates can stand out a little, so a poor match must stand out a lot.
GOOD_COST_BITS, LEAD_PER_POOR_BIT = 6.0, 10.0
# Each pixel takes part in 25 codes, so costs scatter more than independent bits would.
COST_NOISE_BITS = 5.0
# What is left of a fit's pull toward whole pixels, in pixels of the matched image.
FIT_SIGMA_PX = 0.06

# --- A box's variance
# One vertical offset never fits a whole image: lenses and roll leave about this much.
LOCAL_ROW_SIGMA_PX = 0.1
# How far the closest point may lie from the bulk of a box, with its windows and flanks.
BULK_SIGMA_M = 0.6
# A box in which no face is found must be this well agreed, or its match may be the background's.
MIN_FACELESS_SUPPORT = 0.35

# --- The face
FACE_MIN_STRIP_PX = 6.0
# Far away a window's set-back is less than this, and the rows that show it help more than they harm.
FACE_WINDOW_SETBACK_M = 0.8
FACE_NEGLIGIBLE_PX = 0.05
FACE_ROOF_SHARE = 0.15
FACE_BOX_SIGMAS = 3.0
# Intensities that stray further than this from the census get that much more sigma.
FACE_CENSUS_TOLERANCE_PX = 0.5
# A strip this far behind the bulk of its box is flank, and is not worth aligning.
FACE_SURELY_BEHIND_PX = 0.7
FACE_GOOD_ENOUGH_PX, FACE_GOOD_ENOUGH_M = 0.02, 0.1
# How much nearer than its visible part an object may come: cut by the image's edge, or all but hidden.
FACE_OUTSIDE_M = 1.5
FACE_HIDDEN_M = 3.0
FACE_MAX_UNSEEN_SHARE = 0.15
FACE_EDGE_PX, FACE_EDGE_SHARE = 2.0, 0.03

# --- Predicting a known object's disparity
# Frames in a search period. A slower camera would save little, and its objects change more between frames.
PREDICTION_MIN_FRAMES = 3
# Between its boxes in two frames.
PREDICTION_MIN_IOU = 0.5
# Its rate of change is smoothed over this time.
PREDICTION_RATE_SPAN_S = 0.1
# A part of the face will do once its sigma is this share of one that is good enough.
PREDICTION_NEGLIGIBLE_SHARE = 0.2
# A face that is matched this much worse than after the last search needs a new one.
PREDICTION_MAX_VARIANCE_RATIO = 2.0

# --- The nearest strips
# The largest of noisy values is too large. A stretch counts only as near as it surely is.
STRIP_SURE_SIGMAS = 3.0
STRIP_SAME_SURFACE_SIGMAS = 1.5
STRIP_LONE_LEAD_SHARE = 0.4

# --- Alignment on intensities
ALIGN_MAX_STEPS = 4
ALIGN_SETTLED_PX = 0.04
ALIGN_MIN_PIXELS = 24
ALIGN_QUANTISATION_VARIANCE = 0.05
# An edge is also wrong in proportion to its contrast: highlights, blur and slant differ between the cameras.
ALIGN_EDGE_SIGMA_PX = 0.15
ALIGN_OUTLIER_SIGMAS = 2.0
ALIGN_GAIN_SIGMA = 0.3
ALIGN_GAMMA_SIGMA = 0.1
# The spline spreads each pixel's noise over about this many pixels.
ALIGN_CORRELATED_PIXELS = 2.5
# These exceed one together, since robust weights and the fit itself both shrink the errors that are seen.
ALIGN_MODEL_SHARE, ALIGN_SEEN_SHARE = 0.15, 1.3
# Below this, the two patches' slopes have too little in common to show one surface.
ALIGN_MIN_SLOPE_CORRELATION = 0.3

# --- The gradient step on a dense map
DENSE_MIN_CORRELATION = 0.5
# A longer step means that the window straddles two surfaces.
DENSE_MAX_STEP_PX = 0.75
# In squared grey levels: a window with no more than this is blank.
DENSE_ROUNDING_ENERGY = 0.05

# --- Reading a box from a dense map
# The share of a box left out on each side, where background and road show.
DENSE_INSET = 0.12
# A near object's disparity spills this much further over its outline than a census window does.
DENSE_EDGE_FATTENING_PX = 2
DENSE_MIN_SAMPLES = 12
DENSE_STRIP_SIGMA_PX = 0.2
DENSE_MIN_VALID_SHARE = 0.25
# Of the valid samples. With fewer on one surface, the box holds scattered mismatches.
DENSE_MIN_SURFACE_SHARE = 0.15

# --- The near surface of a box
SURFACE_MAX_SAMPLES_A_SIDE = 48
SURFACE_MIN_HALF_DEPTH_PX = 0.25
# A surface holds the disparities within the larger of these two of its mean.
SURFACE_HALF_DEPTH_M = 0.3
SURFACE_CENTRING_STEPS = 5
# How far the closest point may stand out from the surface.
SURFACE_RELIEF_SIGMA_M = 0.2

# --- Repeating patterns
REPEAT_MAX_ROWS = 12
# Of the region's width: the longest period that is looked for, unless that is below REPEAT_MIN_REACH_PX.
REPEAT_REACH = 0.6
REPEAT_MIN_REACH_PX = 10
REPEAT_CORRELATION = 0.8
REPEAT_DIP_CORRELATION = 0.3

# --- Pair check: a frozen camera
# Evidence that is not clear must show in this many frames in a row.
FAULT_CONFIRMING_FRAMES = 3
FREEZE_SAMPLE_ROWS, FREEZE_SAMPLE_COLUMNS = 40, 80
FREEZE_MOVED_LEVELS = 12
FREEZE_MIN_MOVED_SHARE = 0.03
# An image stands still when it changes less than this share of what the other does.
FREEZE_STILL_RATIO = 0.05

# --- Corners
CORNER_REDUCED_WIDTH_PX = 480
CORNER_MIN_AREA_SIDE_PX = 25
CORNER_BLOCK_PX = 7
CORNER_RADIUS = 5
MIN_CORNER_STRENGTH = 0.5
# The least slope, in any direction, in grey levels per reduced pixel.
CLEAR_CORNER_STRENGTH = 1.5
CORNER_NOISE_PERCENTILE = 10
CORNER_CLEAR_OF_NOISE = 30
CORNER_MIN_CORRELATION = 0.78
CORNER_REPEAT_CORRELATION = 0.93
# Of the best correlation over the best that lies off its peak.
CORNER_MIN_LEAD = 0.08
CORNER_PEAK_RADIUS = 2
PATCH_RADIUS = 7
PATCH_MAX_STEPS = 8
PATCH_SETTLED_PX = 0.02
# The share of a patch's energy that may remain once it is aligned.
PATCH_MAX_UNEXPLAINED = 0.3
# The blur spreads each pixel's noise over about this many pixels.
PATCH_CORRELATED_PIXELS = 4.0
# How a patch may deform from left to right: x with x and with y, as on a wall or a road; y hardly at all.
STEREO_WARP_SIGMAS = (0.05, 0.4, 0.003, 0.003)

# --- Pair check: geometry
# A short search for far objects must not make the near scene look unmatched.
PAIR_MIN_REACH_PX = 120
PAIR_ROW_REACH_PX = 18
# Of the image's height.
PAIR_WIDE_ROW_REACH = 0.25
PAIR_CORNERS = 45
PAIR_MIN_MATCHES = 6
PAIR_CLEAR_MATCHES = 8
PAIR_MIN_CORNERS_FOR_UNRELATED = 20
PAIR_MAX_UNRELATED_SHARE = 0.15
PAIR_FAULTY_SHARE = 0.35
PAIR_CLEAR_SHARE = 0.45
# This many corners beyond infinity, and as many more for each that would lie there if they were exchanged.
PAIR_MIN_SWAPPED_CORNERS = PAIR_SWAPPED_ODDS = 3

# --- Water or dirt on a lens
LENS_CELLS = 400
LENS_SURE_SIGMAS = 5.0
LENS_MIN_BEND_PX = 0.5
LENS_NEIGHBOURHOOD_CELLS = 5
# A short memory finds a splash, and a long one a small drop. Each has its share that is kept from pair to
# pair, how many corners of a neighbourhood must be off their rows, and their least odds against the others.
LENS_FORGETTING_FACTORS, LENS_MIN_CORNERS, LENS_MIN_ODDS = (0.6, 0.9), (2.7, 3.5), (0.67, 0.43)
LENS_NAMED_CELLS, LENS_NAMED_PAIRS = 8, 3
