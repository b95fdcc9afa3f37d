"""A moment, as the two cameras record it."""

import cv2
import numpy as np

from stereo_ranging.core.arrays import Image
from stereo_ranging.simulator.faces import Faces
from stereo_ranging.simulator.ground import draw_ground
from stereo_ranging.simulator.moment import Moment
from stereo_ranging.simulator.scenario import Scenario
from stereo_ranging.simulator.sensor import add_rain, colourise, expose


class Renderer:
    """Reuses its buffers, so it serves one thread at a time."""

    def __init__(self, scenario: Scenario) -> None:
        size = (scenario.height_px, scenario.width_px)
        self._canvas = np.empty((3 if scenario.colour else 1, *size), np.float32)
        self._layer = np.zeros((4, *size), np.float32)

    def render(self, moment: Moment, random: np.random.Generator) -> tuple[Image, Image, Image | None]:
        """Left, right, and the left in colour if the scenario asks for it."""
        scenario = moment.scenario
        late_s = float(scenario.right_late_s(moment.time_s))
        later = Moment(scenario, moment.time_s + late_s) if late_s else moment
        faces = {one: Faces(one) for one in {moment, later}}
        images = []
        # The right camera goes first, which leaves the left's colour on the canvas.
        for seen, eye, canvas, gain, gamma in (
            (later, later.right_eye, self._canvas[:1], scenario.right_gain, scenario.right_gamma),
            (moment, moment.left_eye, self._canvas, 1.0, 1.0),
        ):
            draw_ground(canvas, seen, eye)
            faces[seen].draw(canvas, self._layer, eye)
            if scenario.rain:
                add_rain(canvas[0], scenario.rain, random)
            seed = int(random.integers(2**31))
            images.append(expose(canvas[0], scenario.light, scenario.noise, gain, gamma, seed))
        right, left = images
        if not scenario.colour:
            return left, right, None
        left_colour = colourise(left, self._canvas, scenario.light)
        return cv2.cvtColor(left_colour, cv2.COLOR_BGR2GRAY), right, left_colour
