"""ONNX graphs of a few nodes, which take and give what each family's export does.

Each finds the one red rectangle in its input, so a box comes back to its place only if the image was resized,
padded and scaled back as that export expects. It is sure only if the red arrives as the right three numbers.
"""

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

RED_BGR = (0, 0, 255)
RED_RGB_TO_1 = (1.0, 0.0, 0.0)
RED_IMAGENET = ((1 - 0.485) / 0.229, -0.456 / 0.224, -0.406 / 0.225)
SCORE = 0.9
QUERY_COUNT = 30
ANY_SIZE = ("width", "height")
ULTRALYTICS = {"task": "detect", "stride": 32, "names": {0: "person", 1: "bicycle", 2: "car"}}


class Graph:
    def __init__(self, input_name="images", size_px=(160, 128), red=RED_RGB_TO_1):
        self._nodes, self._inputs = [], []
        image = self.input(input_name, TensorProto.FLOAT, ("batch", 3, *size_px[::-1]))
        errors = self.op("Abs", self.op("Sub", image, np.reshape(red, (1, 3, 1, 1))))
        self.is_red = self.floats(
            self.op("Less", self.op("ReduceMax", errors, axes=[0, 1], keepdims=0), 0.02)
        )
        self.found = self.op("Reshape", self.op("ReduceMax", self.is_red), np.array([1]))
        (left, right, width), (top, bottom, height) = self._extent(axis=0), self._extent(axis=1)
        self.corners_px = self.join(left, top, right, bottom)
        self.corner_shares = self.op("Div", self.corners_px, self.join(width, height, width, height))
        to_centre_and_size = [[0.5, 0, -1, 0], [0, 0.5, 0, -1], [0.5, 0, 1, 0], [0, 0.5, 0, 1]]
        self.centre_and_size_shares = self.op("MatMul", self.corner_shares, np.array(to_centre_and_size))
        self.score = self.op("Mul", self.found, SCORE)

    def _extent(self, axis):
        has_red = self.op("ReduceMax", self.is_red, axes=[axis], keepdims=0)
        first = self.floats(self.op("ArgMax", has_red))
        return (
            first,
            self.op("Add", first, self.op("ReduceSum", has_red)),
            self.floats(self.op("Shape", has_red)),
        )

    def input(self, name, kind, shape):
        self._inputs.append(helper.make_tensor_value_info(name, kind, shape))
        return name

    def op(self, kind, *inputs, output_count=1, **attributes):
        names = [one if isinstance(one, str) else self.constant(one) for one in inputs]
        outputs = [f"t{len(self._nodes)}_{number}" for number in range(output_count)]
        self._nodes.append(helper.make_node(kind, names, outputs, **attributes))
        return outputs[0]

    def constant(self, values):
        """Only an array of integers stays one."""
        is_index = isinstance(values, np.ndarray) and values.dtype.kind == "i"
        return self.op(
            "Constant", value=numpy_helper.from_array(np.asarray(values, "i8" if is_index else "f4"))
        )

    def floats(self, values):
        return self.op("Cast", values, to=TensorProto.FLOAT)

    def join(self, *parts):
        return self.op("Concat", *parts, axis=0)

    def rows(self, first, others, count=QUERY_COUNT):
        """1 x count x N: one row, and then copies of another."""
        first = self.op("Reshape", first, np.array([1, 1, -1]))
        return self.op("Concat", first, np.tile(np.float32(others), (1, count - 1, 1)), axis=1)

    def if_found(self, then, otherwise):
        return self.op("Add", self.op("Mul", self.found, np.float32(then) - otherwise), otherwise)

    def save(self, path, outputs, metadata=None):
        self._nodes += [helper.make_node("Identity", [values], [name]) for name, values in outputs.items()]
        graph = helper.make_graph(
            self._nodes, "tiny", self._inputs, [onnx.ValueInfoProto(name=n) for n in outputs]
        )
        model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
        helper.set_model_props(model, {key: str(value) for key, value in (metadata or {}).items()})
        onnx.save(model, path)
        return path


_ANY_BOX = (0.5, 0.5, 0.1, 0.1)


def _queries(graph, value_count, class_id, is_softmax=False):
    """The logits and the boxes. Softmax ignores what all logits share, but sigmoid would find it sure."""
    nothing = np.full(value_count, 2.0 if is_softmax else -8.0, "f4")
    nothing[-1] += 20 * is_softmax
    something = nothing.copy()
    something[class_id] = np.log(SCORE / (1 - SCORE)) + nothing[-1] * is_softmax
    return graph.rows(graph.if_found(something, nothing), nothing), graph.rows(
        graph.centre_and_size_shares, _ANY_BOX
    )


def detr(path, size_px=ANY_SIZE, mask_shape=None, names=("logits", "pred_boxes"), class_count=91, class_id=3):
    graph = Graph("pixel_values", size_px, RED_IMAGENET)
    if mask_shape:
        mask = graph.floats(graph.input("pixel_mask", TensorProto.INT64, mask_shape))
        graph.found = graph.op("Mul", graph.found, graph.op("ReduceMin", mask, keepdims=0))
    outputs = _queries(graph, class_count + 1, class_id, is_softmax=True)
    return graph.save(path, dict(zip(names, outputs, strict=True)))


def rt_detr_by_transformers(path, size_px=(160, 128), class_count=80, class_id=2):
    """D-FINE's is the same."""
    graph = Graph("pixel_values", size_px)
    logits, boxes = _queries(graph, class_count, class_id)
    return graph.save(path, {"logits": logits, "pred_boxes": boxes})


def rf_detr(path, names=("dets", "labels"), class_count=91, class_id=3):
    graph = Graph("input", (168, 168), RED_IMAGENET)
    logits, boxes = _queries(graph, class_count, class_id)
    return graph.save(path, dict(zip(names, (boxes, logits), strict=True)))


def rt_detr_by_its_authors(path, class_id=2):
    """D-FINE's is the same."""
    graph = Graph()
    size = graph.floats(graph.input("orig_target_sizes", TensorProto.INT64, ("batch", 2)))
    box = graph.op("Mul", graph.corner_shares, graph.op("Concat", size, size, axis=1))
    scores = graph.op("Reshape", graph.rows(graph.score, [0.01]), np.array([1, -1]))
    labels = graph.constant(np.full((1, QUERY_COUNT), class_id))
    return graph.save(path, {"labels": labels, "boxes": graph.rows(box, (1, 1, 9, 9)), "scores": scores})


def rt_detr_by_paddle(path):
    graph = Graph("image")
    shape, scale = (
        graph.input(name, TensorProto.FLOAT, ("batch", 2)) for name in ("im_shape", "scale_factor")
    )
    size = graph.op("Reshape", graph.op("Div", shape, scale), np.array([2]))
    box = graph.op("Mul", graph.corner_shares, graph.op("Gather", size, np.array([1, 0, 1, 0])))
    rows = graph.rows(graph.join([2], graph.score, box), (0, 0.01, 1, 1, 9, 9))
    count = graph.constant(np.array([QUERY_COUNT]))
    return graph.save(path, {"rows": graph.op("Reshape", rows, np.array([-1, 6])), "count": count})


def rt_detr_by_ultralytics(path, metadata=ULTRALYTICS | {"head": "RTDETRDecoder"}, size_px=(160, 128)):
    graph = Graph(size_px=size_px)
    rows = graph.rows(graph.join(graph.centre_and_size_shares, graph.score, [2]), (*_ANY_BOX, 0.01, 0))
    return graph.save(path, {"output0": rows}, metadata)


def earlier_rt_detr_by_ultralytics(path, names=ULTRALYTICS["names"]):
    graph = Graph()
    others = [0.01] * (len(names) - 1)
    rows = graph.rows(
        graph.join(graph.centre_and_size_shares, others, graph.score), (*_ANY_BOX, *others, 0.01)
    )
    return graph.save(path, {"output0": rows}, {"names": names})


def yolov7(path, class_id=2, has_score_first=False):
    """It has no rows when it finds nothing."""
    graph = Graph()
    last = (graph.score, [class_id]) if has_score_first else ([class_id], graph.score)
    row = graph.op("Reshape", graph.join([0], graph.corners_px, *last), np.array([1, 7]))
    rows = graph.op("Compress", row, graph.op("Cast", graph.found, to=TensorProto.BOOL), axis=0)
    return graph.save(path, {"output": rows})


def yolo26(path, top_count=300, needed_cell_count=None):
    """Of any size. Like the real one, it fails if its grid has fewer cells than it takes from it."""
    graph = Graph(size_px=ANY_SIZE)
    plane = graph.op("Unsqueeze", graph.is_red, np.array([0, 1]))
    levels = (graph.op("MaxPool", plane, kernel_shape=[side] * 2, strides=[side] * 2) for side in (8, 16, 32))
    cells = graph.join(*(graph.op("Reshape", level, np.array([-1])) for level in levels))
    best = graph.op("TopK", cells, np.array([needed_cell_count or top_count]), output_count=2)
    score = graph.op("Mul", graph.op("ReduceMax", best), SCORE)
    rows = graph.rows(graph.join(graph.corners_px, score, [2]), (1, 1, 9, 9, 0.01, 0), top_count)
    return graph.save(path, {"output0": rows}, ULTRALYTICS | {"end2end": True})


def constant_rows(path, rows, extra_input=None):
    graph = Graph()
    if extra_input:
        graph.input(extra_input, TensorProto.FLOAT, (1, 2))
    return graph.save(path, {"output0": graph.constant(np.float32(rows))})
