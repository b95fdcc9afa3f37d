# The rectified rig. Disparity is net of the principal points: d = x_left - x_right - (cx_px - cx_right_px),
# and depth along the optical axis is fx_px * baseline_m / d.
uint32 width_px
uint32 height_px
float64 fx_px
float64 fy_px
float64 cx_px
float64 cy_px
float64 cx_right_px
float64 baseline_m

# From the left camera's optical frame (right, down, forward) to the vehicle frame (forward, left, up).
# In the messages between the nodes, the height counts from base_footprint if that lies below the vehicle frame.
float64[9] rotation  # Row by row
float64[3] translation_m
string camera_frame_id
