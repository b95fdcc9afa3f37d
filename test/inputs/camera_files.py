"""A rig with distorting lenses: what it sees of a wall, and its calibration as other programs write it."""

from functools import cache

import cv2
import numpy as np
import yaml

SIZE_PX = (480, 320)
INTRINSICS = ((400.0, 402.0, 236.0, 165.0), (396.0, 397.0, 245.0, 157.0))
DISTORTIONS = {
    "radtan": ((-0.28, 0.07, 0.001, -0.002), (-0.25, 0.05, -0.001, 0.001)),
    "equidistant": ((-0.02, 0.01, 0.0, 0.0), (0.01, -0.02, 0.0, 0.0)),
}
_TEXELS_PER_M = 100


def right_from_left():
    pose = np.eye(4)
    pose[:3, :3] = cv2.Rodrigues(np.array([0.01, -0.015, 0.008]))[0]
    pose[:3, 3] = pose[:3, :3] @ (-0.3, 0.003, 0.0)
    return pose


def matrix(side):
    fx, fy, cx, cy = INTRINSICS[side]
    return np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]])


@cache
def photographed(model, wall_m, size_px=SIZE_PX):
    """Each pixel's ray is followed to the wall, so nothing here rectifies."""
    noise = cv2.GaussianBlur(np.random.default_rng(0).random((1000, 1400)), (0, 0), 3)
    wall = cv2.normalize(noise, None, 0, 255, cv2.NORM_MINMAX, cv2.CV_8U)
    grid = np.dstack(np.meshgrid(*map(np.arange, size_px))).astype(float).reshape(-1, 1, 2)
    images = []
    for side, pose in enumerate((np.eye(4), np.linalg.inv(right_from_left()))):
        lens = cv2.fisheye if model == "equidistant" else cv2
        slopes = lens.undistortPoints(grid, matrix(side), np.array(DISTORTIONS[model][side]))[:, 0]
        rays = np.c_[slopes, np.ones(len(slopes))] @ pose[:3, :3].T
        hits_m = pose[:3, 3] + rays * (wall_m - pose[2, 3]) / rays[:, 2:]
        texels = (hits_m[:, :2] * _TEXELS_PER_M + (700, 500)).astype("f4").reshape(*size_px[::-1], 2)
        images.append(cv2.remap(wall, texels, None, cv2.INTER_CUBIC))
    return images


def camchain(model, topics=("/cam0/image_raw", "/cam1/image_raw")):
    cameras = {
        f"cam{side}": {
            "camera_model": "pinhole",
            "intrinsics": list(INTRINSICS[side]),
            "distortion_model": model,
            "distortion_coeffs": list(DISTORTIONS[model][side]),
            "resolution": list(SIZE_PX),
            "rostopic": topics[side],
        }
        for side in (0, 1)
    }
    cameras["cam1"]["T_cn_cnm1"] = right_from_left().tolist()
    return yaml.safe_dump(cameras)


def opencv_entries(model):
    first, second = (np.array([DISTORTIONS[model][side]]) for side in (0, 1))
    pose = {"R": right_from_left()[:3, :3].copy(), "T": right_from_left()[:3, 3:].copy()}
    return {"M1": matrix(0), "D1": first, "M2": matrix(1), "D2": second} | pose


def write_opencv(path, entries):
    storage = cv2.FileStorage(str(path), cv2.FILE_STORAGE_WRITE)
    for key, value in entries.items():
        storage.write(key, value)
    storage.release()


def opencv_files(folder, form):
    lenses = opencv_entries("radtan")
    pose = {key: lenses.pop(key) for key in ("R", "T")}
    if form == "with P":
        rectified = cv2.stereoRectify(*lenses.values(), SIZE_PX, *pose.values(), alpha=0)
        pose |= dict(zip(("R1", "R2", "P1", "P2"), rectified, strict=False))
    files = (
        {"stereo.xml": lenses | pose} if form == "xml" else {"intrinsics.yml": lenses, "extrinsics.yml": pose}
    )
    for name, entries in files.items():
        write_opencv(folder / name, entries)
