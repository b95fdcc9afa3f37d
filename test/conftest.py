import logging
import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")
# It would reach the log of whichever test happens to compile first.
logging.getLogger("stereo_ranging.kernels.jit").addFilter(
    lambda one: "compiling kernels" not in one.getMessage()
)


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("STEREO_RANGING_DATA", "")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs real frames: set STEREO_RANGING_DATA to their folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def drive_13(data):
    return data / "kitti_raw/2011_09_26/2011_09_26_drive_0013_sync"


@pytest.fixture(scope="session")
def model(data):
    return data / "models/yolox_nano.onnx"
