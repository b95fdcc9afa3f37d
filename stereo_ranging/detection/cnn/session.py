"""An ONNX model on ONNX Runtime, as a function of one image."""

from pathlib import Path

import numpy as np
import onnx
import onnxruntime

from stereo_ranging.core.arrays import Floats, Image
from stereo_ranging.errors import InputError

CPU_PROVIDER, _GPU_PROVIDER = "CPUExecutionProvider", "CUDAExecutionProvider"
_FATAL_ONLY = 4
_SAMPLES = {"tensor(float)": np.float32, "tensor(float16)": np.float16, "tensor(uint8)": np.uint8}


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
            f"{path} is damaged or is no ONNX file; `stereo-ranging download-model` fetches one"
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
        (image,) = self._session.get_inputs()
        self._name, self._sample = image.name, _SAMPLES[image.type]
        self._has_channels_last = image.shape[3] == 3
        rows, columns = image.shape[1:3] if self._has_channels_last else image.shape[2:]
        self.fixed_size: tuple[int, int] | None = None
        """Width and height, where it takes no other."""
        if isinstance(rows, int) and isinstance(columns, int):
            self.fixed_size = columns, rows

    def run(self, bgr: Image, as_unit_rgb: bool) -> list[Floats]:
        """The network gets BGR from 0 to 255, or RGB from 0 to 1."""
        pixels = bgr[..., ::-1] if as_unit_rgb else bgr
        tensor = np.ascontiguousarray(
            pixels if self._has_channels_last else pixels.transpose(2, 0, 1), self._sample
        )
        if as_unit_rgb and self._sample is not np.uint8:
            tensor *= np.array(1 / 255, self._sample)
        return self._session.run(None, {self._name: tensor[None]})
