"""An undecoded YOLOX export, changed to take any size and to give its feature map."""

import onnx


def with_any_size_and_features(model: onnx.ModelProto) -> onnx.ModelProto:
    """A copy. Exports are fixed at the training size, at which far vehicles vanish; the weights suit any."""
    copy = onnx.ModelProto()
    copy.CopyFrom(model)
    graph = copy.graph
    del graph.value_info[:]
    _, _, rows, columns = graph.input[0].type.tensor_type.shape.dim
    rows.dim_param, columns.dim_param = "rows", "columns"
    graph.output[0].type.tensor_type.shape.dim[1].dim_param = "cells"
    graph.output.add().name = _finest_feature_map(graph)
    return copy


def _finest_feature_map(graph: onnx.GraphProto) -> str:
    """The neck's output at stride 8: the last tensor on which the two finest heads both depend."""
    heads = next(node for node in reversed(graph.node) if node.op_type == "Concat").input
    finest, second = {heads[0]}, {heads[1]}
    for node in reversed(graph.node):
        if node.output[0] in finest and node.output[0] in second and node.op_type != "Constant":
            return str(node.output[0])
        for sources in (finest, second):
            if sources.intersection(node.output):
                sources.update(node.input)
    raise ValueError("heads that share no feature map")
