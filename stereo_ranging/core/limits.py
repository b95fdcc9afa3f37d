"""Sizes past which input is refused. Each lies well above real use."""

from stereo_ranging.errors import InputError

MAX_IMAGE_SIDE_PX = 8192
MIN_IMAGE_SIDE_PX = 32
MAX_BOXES = 10_000
MAX_RADAR_TARGETS = 100_000
MAX_TEXT_FILE_BYTES = 1 << 20


def check_image_size(width_px: int, height_px: int) -> None:
    if not all(MIN_IMAGE_SIDE_PX <= side_px <= MAX_IMAGE_SIDE_PX for side_px in (width_px, height_px)):
        raise InputError(
            f"the image is {width_px}x{height_px} px; "
            f"each side must be from {MIN_IMAGE_SIDE_PX} to {MAX_IMAGE_SIDE_PX} px"
        )


def check_count(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"{count} {what} in one message; the limit is {limit}")
