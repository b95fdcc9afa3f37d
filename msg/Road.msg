# The road ahead: a profile of raw disparity against image row, tilted across the image by roll.
# The profile is empty, and the rest NaN, where no road was found.
float64[] rows_px  # Ascending, so from the farthest road seen to the nearest
float64[] disparities_px  # The road's raw disparity in those rows, at column_px
float64 column_px
float64 disparity_per_column

# The left camera relative to the near road. Pitch is positive looking down.
float64 camera_height_m
float64 pitch_rad
float64 roll_rad
