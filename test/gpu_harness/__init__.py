"""Runs the CUDA back end, its .cu source and its host code alike, on a machine without a GPU."""
