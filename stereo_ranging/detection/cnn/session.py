"""An ONNX model on ONNX Runtime, as a function of one image."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import onnx
import onnxruntime

from stereo_ranging.core.arrays import Floats, Image
from stereo_ranging.detection.cnn.pixels import PixelFormat, input_tensor
from stereo_ranging.errors import InputError

CPU_PROVIDER, _GPU_PROVIDER = "CPUExecutionProvider", "CUDAExecutionProvider"
_FATAL_ONLY = 4
_DTYPES: dict[str, type] = {
    "tensor(float)": np.float32,
    **{f"tensor({name})": np.dtype(name).type for name in ("float16", "uint8", "int32", "int64", "bool")},
}
_EXTRA_INPUTS = ("pixel_mask", "orig_target_sizes", "im_shape", "scale_factor")
"""What exports of the DETR family take beside the image."""


def load_model(path: Path) -> onnx.ModelProto:
    try:
        model = onnx.load_model_from_string(path.read_bytes())
        onnx.external_data_helper.load_external_data_for_model(model, str(path.parent))
        if not model.graph.node:
            raise ValueError("no graph")
    except OSError as error:
        raise InputError(f"cannot read the model {path}: {error.strerror}") from error
    except Exception as error:  # The errors of onnx and of protobuf share no narrower base.
        raise InputError(
            f"{path} is damaged or is no ONNX file; the download-model command fetches one"
        ) from error
    return model


class Session:
    def __init__(self, model: onnx.ModelProto, threads: int, allow_gpu: bool) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = threads
        options.log_severity_level = _FATAL_ONLY
        # Idle threads would otherwise spin on the cores that the other nodes need.
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        providers = [CPU_PROVIDER]
        if allow_gpu and _GPU_PROVIDER in onnxruntime.get_available_providers():
            providers.insert(0, _GPU_PROVIDER)
            if hasattr(onnxruntime, "preload_dlls"):
                onnxruntime.preload_dlls()  # Finds CUDA and cuDNN where pip has put them.
        self._session = onnxruntime.InferenceSession(model.SerializeToString(), options, providers=providers)
        self.provider: str = self._session.get_providers()[0]
        inputs = self._session.get_inputs()
        (image,) = (one for one in inputs if one.name not in _EXTRA_INPUTS)
        self.extra_inputs = {one.name: one for one in inputs if one.name in _EXTRA_INPUTS}
        self._output_names = [one.name for one in self._session.get_outputs()]
        self._image_name, self._dtype = image.name, _DTYPES[image.type]
        self._has_channels_last = image.shape[3] == 3
        rows, columns = image.shape[1:3] if self._has_channels_last else image.shape[2:]
        self.fixed_size: tuple[int, int] | None = None
        """Width and height, where it takes no other."""
        if isinstance(rows, int) and isinstance(columns, int):
            self.fixed_size = columns, rows

    def run(self, bgr: Image, pixel_format: PixelFormat) -> dict[str, Floats]:
        """The outputs by name, in the model's order."""
        inputs = {self._image_name: input_tensor(bgr, pixel_format, self._dtype, self._has_channels_last)}
        rows, columns, _ = bgr.shape
        for name, declared in self.extra_inputs.items():
            inputs[name] = _extra_input(name, declared.shape, rows, columns).astype(_DTYPES[declared.type])
        return dict(zip(self._output_names, self._session.run(None, inputs), strict=True))


def _extra_input(name: str, declared_shape: Sequence[int | str | None], rows: int, columns: int) -> Floats:
    """It says that the image is neither padded nor resized, so that boxes come in the input's own pixels."""
    if name == "pixel_mask":
        sides = zip(declared_shape, (1, rows, columns), strict=True)
        return np.ones([declared if isinstance(declared, int) else side for declared, side in sides])
    pairs = {"orig_target_sizes": (columns, rows), "im_shape": (rows, columns), "scale_factor": (1, 1)}
    return np.array([pairs[name]])
