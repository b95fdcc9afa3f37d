# How the right image is displaced, apart from the two offsets. All terms are zero on a true rig.
# With u and v a point's place in the right image, in focal lengths f from the principal point:
#   row shift / f               = roll_rad * u + scale * v + twist * u * v
#   correction of disparity / f = tilt * u + lean * v + bow * u * u
float64 roll_rad
float64 scale
float64 twist
float64 tilt
float64 lean
float64 bow
