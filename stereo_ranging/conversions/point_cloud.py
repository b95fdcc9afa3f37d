"""The fields of a `sensor_msgs/PointCloud2`, as columns."""

from __future__ import annotations

from typing import Any

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.errors import InputError

_SAMPLE_BY_DATATYPE = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 8: "f8"}


class CloudColumns:
    def __init__(self, cloud: Any) -> None:
        self._cloud = cloud
        self._fields = {field.name.lower(): field for field in cloud.fields}
        self.point_count = int(cloud.width) * int(cloud.height)

    def has(self, *names: str) -> bool:
        return all(name in self._fields for name in names)

    def column(self, *names: str) -> Floats:
        """The first of the named fields that the cloud has; NaN where it has none."""
        field = next((self._fields[name] for name in names if name in self._fields), None)
        if field is None or not self.point_count:
            return np.full(self.point_count, np.nan)
        cloud = self._cloud
        data = np.frombuffer(cloud.data, np.uint8)
        steps = (max(cloud.row_step, cloud.width * cloud.point_step), cloud.point_step)
        try:
            sample = np.dtype((">" if cloud.is_bigendian else "<") + _SAMPLE_BY_DATATYPE[field.datatype])
            if field.offset + sample.itemsize > cloud.point_step:
                raise InputError(f"the cloud's field {field.name!r} lies beyond its point_step")
            values: Floats = np.ndarray((cloud.height, cloud.width), sample, data, field.offset, steps)
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"the cloud's {len(data)} bytes do not hold field {field.name!r} of {self.point_count} points"
            ) from error
        return values.astype(float).ravel()

    def columns(self, *names: str) -> Floats:
        return np.column_stack([self.column(name) for name in names])
