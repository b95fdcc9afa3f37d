"""Planning's fixed tuning. What users may change is in `parameters/`."""

# --- Our path
PATH_MEMORY_S = 0.2
UNKNOWN_PATH_MEMORY_S = 2.0
CRAWL_M_S = 1.0
MAX_CURVATURE_PER_M = 0.25
MAX_COURSE_RAD = 0.5

# --- The lead
# Beside our vehicle's width, on each side: for a new lead, and for the present one.
LEAD_MARGIN_M, LEAD_KEEP_M = 0.2, 0.4
# Few bends go on for longer.
LEAD_MAX_TURN_RAD = 1.0
ENTERING_S, ENTERING_SIGMAS = 1.0, 2.0
# An obstacle that is slower than this may be standing, as its box slides.
STANDING_M_S = 3.0
