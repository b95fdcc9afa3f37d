"""What it costs to turn two messages into a grey pair, in each common encoding."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any

import cv2
import numpy as np

from stereo_ranging.cli.text_table import print_table
from stereo_ranging.conversions.mounts import StaticTransforms, camera_mount
from stereo_ranging.conversions.pairing import SIDES
from stereo_ranging.conversions.stereo_input import StereoInput
from stereo_ranging.core.arrays import Image
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import NS_PER_S
from stereo_ranging.parameters import Parameters
from stereo_ranging.ros.messages.bag_types import new_for_bag
from stereo_ranging.ros.messages.parts import header_message, image_message
from stereo_ranging.ros.messages.sensors import camera_info_message

_PARAMETERS = Parameters().with_values({"camera.mount": "parameters", "camera.images": "raw"})
_RIG = StereoRig(1920, 1200, 2000.0, 2000.0, 960.0, 600.0, 960.0, 0.3, camera_mount(_PARAMETERS.camera))
_REPEATS = 15


def print_input() -> dict[str, float]:
    times_ms = {
        name: (_pair_ms(image, 0.0), _pair_ms(image, -0.1)) for name, image in _images_by_encoding().items()
    }
    rows = [[name, *(f"{ms:.2f}" for ms in both)] for name, both in times_ms.items()]
    print_table([["CPU ms to make a grey pair of 1920x1200", "rectified", "raw"], *rows])
    return {"raw mono8 adds": times_ms["mono8"][1] - times_ms["mono8"][0]}


def _texture(rig: StereoRig) -> Image:
    coarse = np.random.default_rng(0).integers(0, 256, (rig.height_px // 8, rig.width_px // 8, 3), np.uint8)
    return cv2.resize(coarse, (rig.width_px, rig.height_px))


def _images_by_encoding() -> dict[str, Any]:
    header, colour = header_message(new_for_bag, NS_PER_S, _RIG.camera_frame_id), _texture(_RIG)
    grey = cv2.cvtColor(colour, cv2.COLOR_BGR2GRAY)
    mono = image_message(new_for_bag, header, grey)
    deep = (grey.astype("<u2") << 4).view(np.uint8).ravel()
    jpeg = cv2.imencode(".jpg", colour)[1].ravel()
    return {
        "mono8": mono,
        "bgr8": image_message(new_for_bag, header, colour),
        "bayer_rggb8": replace(mono, encoding="bayer_rggb8"),
        "mono16": replace(mono, encoding="mono16", step=2 * mono.step, data=deep),
        "colour JPEG": new_for_bag(
            "sensor_msgs/msg/CompressedImage", header=header, format="jpeg", data=jpeg
        ),
    }


def _pair_ms(image: Any, distortion: float) -> float:
    camera = StereoInput(_PARAMETERS, StaticTransforms(), "")
    for side in SIDES:
        camera.add_info(
            side, replace(camera_info_message(new_for_bag, 0, _RIG, side), d=np.array([distortion]))
        )
    times_s, threads = [], cv2.getNumThreads()
    cv2.setNumThreads(1)
    for _ in range(_REPEATS):
        start_s = time.process_time()
        camera.pair(image, image)
        times_s.append(time.process_time() - start_s)
    cv2.setNumThreads(threads)
    return 1e3 * float(np.median(times_s))
