"""Stages joined into the steps of a frame. `Pipeline` and the nodes both run these, so they cannot differ."""
