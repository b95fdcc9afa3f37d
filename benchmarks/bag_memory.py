"""The memory that reading a bag takes, against its length."""

from __future__ import annotations

import tracemalloc
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer

from stereo_ranging.conversions.mounts import camera_mount
from stereo_ranging.conversions.pairing import SIDES
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import NS_PER_S
from stereo_ranging.parameters import Parameters
from stereo_ranging.recordings.bags.decoding import standard_types
from stereo_ranging.recordings.opening import open_recording
from stereo_ranging.ros.messages.parts import header_message, image_message
from stereo_ranging.ros.messages.sensors import camera_info_message

PARAMETERS = Parameters().with_values({"camera.mount": "parameters", "camera.images": "raw"})
RIG = StereoRig(640, 400, 2000.0, 2000.0, 320.0, 200.0, 320.0, 0.3, camera_mount(PARAMETERS.camera))
BAG_LENGTHS = (50, 500)


def new(type_name: str, /, **fields: Any) -> Any:
    return standard_types().types[type_name](**fields)


def write_bag(path: Path, storage: StoragePlugin, pair_count: int) -> None:
    store, grey = standard_types(), np.zeros((RIG.height_px, RIG.width_px), np.uint8)
    connections = {}
    with Writer(path, version=8, storage_plugin=storage) as writer:
        for stamp_ns in range(NS_PER_S, (pair_count + 1) * NS_PER_S, NS_PER_S):
            image = image_message(new, header_message(new, stamp_ns, RIG.camera_frame_id), grey)
            messages = {
                f"/{side}/camera_info": camera_info_message(new, stamp_ns, RIG, side) for side in SIDES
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
    print(f"Peak MB reading a bag of {' and '.join(map(str, BAG_LENGTHS))} pairs at 640x400")
    for storage in StoragePlugin:
        print(f"  {storage.name:12}", *(f"{peak_mb(storage, count):6.2f}" for count in BAG_LENGTHS))


if __name__ == "__main__":
    main()
