"""The plain data types, the rig and its geometry, and small helpers."""
