"""Bags, KITTI, image folders and the simulator: each yields the same frames."""
