# One object's raw disparities: net of the principal points, before any learnt offset. Unknown is NaN.
string MATCHED=matched
string OVER_BUDGET=over_budget
string TOO_FEW_POINTS=too_few_points
string AMBIGUOUS=ambiguous
string INCONSISTENT=inconsistent
string FAULTY_PAIR=faulty_pair

Detection detection
string status  # One of the constants above
float64 disparity_px  # Of the box as a whole
float64 variance_px2  # Of disparity_px as a measure of the closest point, calibration aside

# The closest point of the face that looks at us, and the columns between which that face was matched.
float64 face_disparity_px
float64 face_variance_px2
float64 face_left_px
float64 face_right_px
