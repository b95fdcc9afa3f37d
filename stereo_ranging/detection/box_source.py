"""Where boxes come from. It needs no NumPy, so that the launch file can ask too."""

import os

from stereo_ranging.core.paths import user_path
from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters

MODEL_VARIABLE = "STEREO_RANGING_MODEL"


def with_box_source(parameters: Parameters, has_recorded_boxes: bool) -> Parameters:
    """The parameters with `detection.boxes` and `detection.model` settled."""
    source = parameters.detection.boxes
    model = parameters.detection.model or os.environ.get(MODEL_VARIABLE, "")
    if source == "auto":
        source = "model" if model else "recorded" if has_recorded_boxes else "stereo"
    if source == "recorded" and not has_recorded_boxes:
        raise InputError("this recording has no boxes; use --boxes model or --boxes stereo")
    if source == "model":
        model = _model_file(model)
    return parameters.with_values({"detection.boxes": source, "detection.model": model})


def _model_file(name: str) -> str:
    mend = "the download-model command fetches one, and --boxes stereo needs none"
    if not name:
        raise InputError(f"no model is given by --model, detection.model or {MODEL_VARIABLE}; {mend}")
    path = user_path(name).absolute()
    if not os.path.isfile(path):  # noqa: PTH113 (Path's own raises for a name that is too long)
        raise InputError(f"there is no model file at {path}; {mend}")
    return str(path)
