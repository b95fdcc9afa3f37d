"""`download-model`."""

from argparse import Namespace

from stereo_ranging.detection.download import download_model


def run(arguments: Namespace) -> None:
    path = download_model(arguments.file)
    print(f"YOLOX-Nano (Megvii, Apache-2.0) is in {path}; give it as --model or STEREO_RANGING_MODEL")
