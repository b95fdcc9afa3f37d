# A vertical offset (a point's row in the right image minus its row in the left),
# or a disparity offset (what is added to raw disparity before it becomes depth).
string UNCALIBRATED=uncalibrated
string CALIBRATED=calibrated
string RECALIBRATING=recalibrating
string INVALID=invalid

float64 offset_px
float64 sigma_px
string status  # One of the constants above
builtin_interfaces/Time stamp  # Of the last frame that the estimator has learnt from
float64 progress  # From 0 to 1: how much of the evidence needed for CALIBRATED is in
string detail  # Why the estimate is holding still, if it is
