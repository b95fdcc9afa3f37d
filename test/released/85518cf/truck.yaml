# A long-range rig behind a truck's windscreen: 1920x1200, f = 2000 px, b = 0.3 m, with a radar in the bumper.
# The mounts are examples: measure yours. They are used where /tf_static does not place the sensor.
/**:
  ros__parameters:
    stereo:
      # Reaches to 4.8 m. Raise it in step with focal length times baseline.
      disparity_range: 128
    input:
      # Cameras on one trigger: pair nothing further apart, as a lag reads as disparity in a bend.
      sync_tolerance_s: 0.002
    camera:
      x_m: 4.6
      y_m: 0.15
      z_m: 2.4
    radar:
      x_m: 5.2
      z_m: 0.6
    detection:
      # Four times the default, for cars a dozen pixels wide. It wants a GPU or several cores.
      pixel_budget: 920000
      threads: 4
    ranging:
      # A sprung cab pitches about twice as much as a car.
      slope_sigma_rad: 0.03
    obstacles:
      corridor_half_width_m: 6.0
      max_range_m: 200.0
      # The trailer must pass under whatever is ignored.
      max_height_m: 4.2
      add_to_boxes: true
