"""Fetching the detector's weights. Nothing does so unless the user asks."""

import hashlib
from http.client import HTTPException
from pathlib import Path
from urllib.request import urlopen

from stereo_ranging.core.text_files import replace_file
from stereo_ranging.errors import InputError

MODEL_NAME = "yolox_nano.onnx"
MODEL_URL = f"https://github.com/Megvii-BaseDetection/YOLOX/releases/download/0.1.1rc0/{MODEL_NAME}"
MODEL_SHA256 = "c789161ed43c8269fcd4e67c67eeeb4e80c622da2eb296a20bc6007bd18a0b7d"
EARLIER_MODEL_SHA256 = "695e750a5d5754bb5a8d5325643b59282191a7e7a564e435a415fd3c578eab14"
"""Another export of YOLOX-Nano, which earlier versions fetched. A copy of it is left in place."""
MAX_MODEL_BYTES = 32 << 20
TIMEOUT_S = 30


def download_model(destination: Path, url: str = MODEL_URL, sha256: str = MODEL_SHA256) -> Path:
    """Saves YOLOX-Nano as `destination`, or inside it if that is a folder, and returns the file.

    The file appears whole and checked, or not at all. Another file of that name is never replaced.
    """
    try:
        path = destination / MODEL_NAME if destination.is_dir() else destination
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            replace_file(path, _fetch(url, sha256))
        elif hashlib.sha256(path.read_bytes()).hexdigest() not in (sha256, EARLIER_MODEL_SHA256):
            raise InputError(f"{path} exists and is not the detector; move it away or choose another name")
    except OSError as error:
        raise InputError(f"cannot save the detector as {destination}: {error.strerror}") from error
    return path


def _fetch(url: str, sha256: str) -> bytes:
    try:
        with urlopen(url, timeout=TIMEOUT_S) as response:
            data: bytes = response.read(MAX_MODEL_BYTES)
    except (OSError, HTTPException) as error:
        cause = getattr(error, "reason", error)
        raise InputError(f"cannot download {url}: {cause}; fetch it another way and pass --model") from error
    if hashlib.sha256(data).hexdigest() != sha256:
        raise InputError(f"the {len(data)} bytes from {url} have the wrong checksum; nothing was saved")
    return data
