"""The KITTI object and raw layouts."""
