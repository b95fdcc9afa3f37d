"""Which of a bag's topics the launch file plays. It uses only flags that Humble's player has too."""

import posixpath
from collections.abc import Mapping
from pathlib import Path

from stereo_ranging.conversions.topic_names import IMAGE_TYPES, INFO_TYPE
from stereo_ranging.core.text_files import read_yaml
from stereo_ranging.errors import InputError
from stereo_ranging.ros import topics


def input_arguments(bag: Path, namespace: str, remappings: Mapping[str, str]) -> list[str]:
    """For `ros2 bag play`. `remappings` gives the topic of each of the nodes' inputs."""

    def resolved(topic: str) -> str:
        return posixpath.normpath(posixpath.join("/", namespace, topic))

    ours, recorded = [resolved(topic) for topic in topics.OURS], _recorded_types(bag)
    if recorded is None:  # The camera's topics may have any name, so ours are moved out of the way instead.
        return ["--remap", *(f"{topic}:=/recorded{topic}" for topic in ours)]
    inputs = {resolved(topic) for topic in (*remappings.values(), topics.RIG, topics.TF_STATIC, topics.TF)}
    # Under the camera's namespace, the nodes also find images and camera_info by other names.
    left = resolved(remappings[topics.LEFT_IMAGE])
    camera = left.removesuffix(topics.LEFT_IMAGE)
    sensors = {name: kind for name, kind in recorded.items() if name not in ours}
    images = [name for name, kind in sensors.items() if kind in IMAGE_TYPES]
    infos = [name for name, kind in sensors.items() if kind == INFO_TYPE]
    inputs |= {name for name in images + infos if name.startswith(camera)}
    if not inputs & set(images):
        found = f"it has {', '.join(images)}" if images else "it has no images"
        raise InputError(f"{bag} holds no {left}; {found}; set camera:=, or left_image:= and right_image:=")
    return ["--topics", *sorted(inputs & recorded.keys())]


def _recorded_types(bag: Path) -> dict[str, str] | None:
    """By topic. None for a bag whose metadata.yaml is missing or damaged, such as a single file."""
    try:
        entries = read_yaml(bag / "metadata.yaml")["rosbag2_bagfile_information"]["topics_with_message_count"]
        return {one["topic_metadata"]["name"]: one["topic_metadata"]["type"] for one in entries}
    except (InputError, KeyError, TypeError):
        return None
