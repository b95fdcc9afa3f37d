"""One frame at a glance: the annotated image beside the view from above."""

import cv2
import numpy as np

from stereo_ranging.core.arrays import Image
from stereo_ranging.core.results import FrameResult
from stereo_ranging.core.sensors import Frame
from stereo_ranging.report.birds_eye import birds_eye_view
from stereo_ranging.report.drawing import frame_image
from stereo_ranging.report.pen import ALERT, INK, PAPER, Pen

IMAGE_WIDTH_PX = 1920
MIN_HEIGHT_PX = 720
CAPTION_HEIGHT_PX = 72
MARGIN_PX = 26
CAPTION_SCALE = 1.35


def overview_picture(frame: Frame, result: FrameResult, caption: str = "") -> Image:
    """BGR. A fault of the stereo pair takes the caption's place."""
    rig = frame.pair.rig
    width_px = round(IMAGE_WIDTH_PX * min(1, rig.width_px / rig.height_px))
    image = frame_image(frame, result, width_px)
    spare_px = max(CAPTION_HEIGHT_PX, MIN_HEIGHT_PX - len(image))
    picture = cv2.copyMakeBorder(image, 0, spare_px, 0, 0, cv2.BORDER_CONSTANT, value=INK)
    words, colour = (result.pair_fault, ALERT) if result.pair_fault else (caption, PAPER)
    pen = Pen(picture, CAPTION_SCALE)
    size = min(1, (width_px - 2 * MARGIN_PX) / max(pen.text_width(words), 1))
    pen.text(words, MARGIN_PX, len(image) + spare_px / 2, colour, size)
    return np.hstack([picture, birds_eye_view(result.scene, rig, frame.radar, len(picture))])
