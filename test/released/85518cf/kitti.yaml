# KITTI's colour cameras, from a bag made of a raw drive:
#   ros2 launch stereo_ranging stereo_ranging.launch.py config:=kitti.yaml bag:=DRIVE rviz:=true \
#     left_image:=/kitti/camera_color_left/image_raw right_image:=/kitti/camera_color_right/image_raw
/**:
  ros__parameters:
    camera:
      # Converters name these topics image_raw, although the images are rectified already.
      images: rectified
      # Used where the bag's /tf_static does not place the camera.
      z_m: 1.65
    obstacles:
      # With f = 721 px and b = 0.53 m, one pixel of disparity is a fifth of the range here.
      max_range_m: 80.0
