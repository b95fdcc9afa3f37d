"""Boxes from an ONNX detector."""
