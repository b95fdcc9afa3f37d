"""The real YOLOX, wrapped so that it takes and gives what other exports do."""

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

from stereo_ranging.detection.cnn.grid_layout import cell_grid
from stereo_ranging.detection.labels import COCO_ROAD_USERS

SIZE_PX = (640, 384)
COCO_NAMES = {number: COCO_ROAD_USERS.get(number, f"thing {number}") for number in range(80)}
FACE_CORNERS = np.array([[-0.3, -0.1], [0.3, -0.1], [0.3, 0.4], [-0.3, 0.4]])
"""Where the pose layout's keypoints lie, in sizes of the box from its centre."""


class Wrapper:
    def __init__(self, path, takes_unit_rgb):
        self.model = onnx.load(path)
        self._graph = graph = self.model.graph
        del graph.value_info[:]
        inner, raw, body = graph.input.pop().name, graph.output.pop().name, list(graph.node)
        del graph.node[:]
        graph.input.append(helper.make_tensor_value_info("pixels", TensorProto.FLOAT, (1, 3, *SIZE_PX[::-1])))
        bgr = "pixels"
        if takes_unit_rgb:
            bgr = self.op("Mul", self.op("Gather", bgr, np.array([2, 1, 0]), axis=1), np.float32(255))
        graph.node.extend([helper.make_node("Identity", [bgr], [inner]), *body])
        cells = cell_grid(SIZE_PX).astype("f4")
        self.centres = self.op("Mul", self.op("Add", self.part(raw, [0, 1]), cells[:, :2]), cells[:, 2:])
        self.sizes = self.op("Mul", self.op("Exp", self.part(raw, [2, 3])), cells[:, 2:])
        self.objectness, self.classes = self.part(raw, [4]), self.part(raw, range(5, 85))
        self.scores = self.op("Mul", self.objectness, self.classes)

    def op(self, kind, *inputs, outputs=1, **attributes):
        names = []
        for value in inputs:
            if not isinstance(value, str):
                self._graph.initializer.append(
                    numpy_helper.from_array(np.asarray(value), f"c{len(self._graph.initializer)}")
                )
            names.append(value if isinstance(value, str) else self._graph.initializer[-1].name)
        made = [f"w{len(self._graph.node)}_{n}" for n in range(outputs)]
        self._graph.node.append(helper.make_node(kind, names, made, **attributes))
        return made[-1]

    def part(self, rows, columns):
        return self.op("Gather", rows, np.array(columns), axis=2)

    def beside(self, *parts):
        return self.op("Concat", *parts, axis=2)

    def at(self, across, down):
        return self.op("Add", self.centres, self.op("Mul", self.sizes, np.array([across, down], "f4")))

    def save(self, path, output, transposed=False, **metadata):
        output = self.op("Transpose", output, perm=(0, 2, 1)) if transposed else output
        self._graph.output.append(helper.make_tensor_value_info(output, TensorProto.FLOAT, None))
        helper.set_model_props(self.model, {key: str(value) for key, value in metadata.items()})
        onnx.save(self.model, path)
        return path


def yolov8(source, path):
    net = Wrapper(source, takes_unit_rgb=True)
    return net.save(
        path, net.beside(net.centres, net.sizes, net.scores), True, names=COCO_NAMES, stride=32, task="detect"
    )


def yolov8_without_metadata(source, path):
    net = Wrapper(source, takes_unit_rgb=True)
    return net.save(path, net.beside(net.centres, net.sizes, net.scores), transposed=True)


def own_classes(source, path):
    net = Wrapper(source, takes_unit_rgb=True)
    rows = net.beside(net.centres, net.sizes, net.part(net.scores, [7, 0, 2]))
    return net.save(path, rows, transposed=True, names={0: "Lorry", 1: "Pedestrian", 2: "Car"})


def yolov5(source, path):
    net = Wrapper(source, takes_unit_rgb=True)
    rows = net.beside(net.centres, net.sizes, net.objectness, net.classes)
    return net.save(path, net.op("Concat", rows, rows, rows, axis=1), names=COCO_NAMES, stride=32)


def one_anchor_without_metadata(source, path):
    net = Wrapper(source, takes_unit_rgb=True)
    return net.save(path, net.beside(net.centres, net.sizes, net.objectness, net.classes))


def decoded_yolox(source, path):
    net = Wrapper(source, takes_unit_rgb=False)
    return net.save(path, net.beside(net.centres, net.sizes, net.objectness, net.classes))


def end_to_end(source, path):
    net = Wrapper(source, takes_unit_rgb=True)
    best = net.op("ReduceMax", net.scores, axes=[2])
    number = net.op("Cast", net.op("ArgMax", net.scores, axis=2), to=TensorProto.FLOAT)
    rows = net.beside(net.at(-0.5, -0.5), net.at(0.5, 0.5), best, number)
    chosen = net.op("Reshape", net.op("TopK", best, np.array([300]), outputs=2, axis=1), np.array([-1]))
    return net.save(path, net.op("Gather", rows, chosen, axis=1), names=COCO_NAMES)


def pose(source, path):
    net = Wrapper(source, takes_unit_rgb=True)
    points = [part for corner in FACE_CORNERS for part in (net.at(*corner), net.objectness)]
    rows = net.beside(net.centres, net.sizes, net.part(net.scores, [2]), *points)
    return net.save(path, rows, transposed=True, names={0: "car"}, task="pose", kpt_shape=[4, 3])


def unknown(source, path):
    net = Wrapper(source, takes_unit_rgb=True)
    return net.save(path, net.sizes)
