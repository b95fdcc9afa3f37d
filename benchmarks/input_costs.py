"""What reading input costs: CPU time for a pair in each encoding, and a bag's memory against its length."""

from __future__ import annotations

import time
import tracemalloc
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import cv2
import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer

from stereo_ranging.conversions.mounts import StaticTransforms, camera_mount
from stereo_ranging.conversions.pairing import SIDES
from stereo_ranging.conversions.stereo_input import StereoInput
from stereo_ranging.core.arrays import Image
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import NS_PER_S
from stereo_ranging.parameters import Parameters
from stereo_ranging.recordings.bags.decoding import standard_types
from stereo_ranging.recordings.opening import open_recording
from stereo_ranging.ros.messages.parts import header_message, image_message
from stereo_ranging.ros.messages.sensors import camera_info_message

PARAMETERS = Parameters().with_values({"camera.mount": "parameters", "camera.images": "raw"})
RIG = StereoRig(1920, 1200, 2000.0, 2000.0, 960.0, 600.0, 960.0, 0.3, camera_mount(PARAMETERS.camera))
BAG_RIG = replace(RIG, width_px=640, height_px=400)
BAG_LENGTHS = (50, 500)
REPEATS = 15


def new(type_name: str, /, **fields: Any) -> Any:
    return standard_types().types[type_name](**fields)


def texture(rig: StereoRig) -> Image:
    coarse = np.random.default_rng(0).integers(0, 256, (rig.height_px // 8, rig.width_px // 8, 3), np.uint8)
    return cv2.resize(coarse, (rig.width_px, rig.height_px))


def images_by_encoding() -> dict[str, Any]:
    header, colour = header_message(new, NS_PER_S, RIG.camera_frame_id), texture(RIG)
    grey = cv2.cvtColor(colour, cv2.COLOR_BGR2GRAY)
    mono = image_message(new, header, grey)
    deep = (grey.astype("<u2") << 4).view(np.uint8).ravel()
    jpeg = cv2.imencode(".jpg", colour)[1].ravel()
    return {
        "mono8": mono,
        "bgr8": image_message(new, header, colour),
        "bayer_rggb8": replace(mono, encoding="bayer_rggb8"),
        "mono16": replace(mono, encoding="mono16", step=2 * mono.step, data=deep),
        "colour JPEG": new("sensor_msgs/msg/CompressedImage", header=header, format="jpeg", data=jpeg),
    }


def pair_ms(image: Any, distortion: float) -> float:
    camera = StereoInput(PARAMETERS, StaticTransforms(), "")
    for side in SIDES:
        camera.add_info(side, replace(camera_info_message(new, 0, RIG, side), d=np.array([distortion])))
    times_s = []
    for _ in range(REPEATS):
        start_s = time.process_time()
        camera.pair(image, image)
        times_s.append(time.process_time() - start_s)
    return 1e3 * float(np.median(times_s))


def write_bag(path: Path, storage: StoragePlugin, pair_count: int) -> None:
    store, grey = standard_types(), texture(BAG_RIG)[..., 0]
    connections = {}
    with Writer(path, version=8, storage_plugin=storage) as writer:
        for stamp_ns in range(NS_PER_S, (pair_count + 1) * NS_PER_S, NS_PER_S):
            image = image_message(new, header_message(new, stamp_ns, RIG.camera_frame_id), grey)
            messages = {
                f"/{side}/camera_info": camera_info_message(new, stamp_ns, BAG_RIG, side) for side in SIDES
            }
            for topic, message in (messages | {f"/{side}/image_rect": image for side in SIDES}).items():
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, message.__msgtype__, typestore=store)
                writer.write(connections[topic], stamp_ns, store.serialize_cdr(message, message.__msgtype__))


def peak_mb(storage: StoragePlugin, pair_count: int) -> float:
    """Of Python's and NumPy's allocations while the bag is read."""
    with TemporaryDirectory() as folder:
        write_bag(Path(folder) / "bag", storage, pair_count)
        next(open_recording(f"{folder}/bag", PARAMETERS).frames())
        tracemalloc.start()
        for _ in open_recording(f"{folder}/bag", PARAMETERS).frames():
            pass
        peak_bytes = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return peak_bytes / 1e6


def main() -> None:
    cv2.setNumThreads(1)
    print("CPU ms for a 1920x1200 pair, to grey: rectified, raw")
    for name, image in images_by_encoding().items():
        print(f"  {name:12} {pair_ms(image, 0.0):6.2f} {pair_ms(image, -0.1):6.2f}")
    print(f"Peak MB reading a bag of {' and '.join(map(str, BAG_LENGTHS))} pairs at 640x400")
    for storage in StoragePlugin:
        print(f"  {storage.name:12}", *(f"{peak_mb(storage, count):6.2f}" for count in BAG_LENGTHS))


if __name__ == "__main__":
    main()
