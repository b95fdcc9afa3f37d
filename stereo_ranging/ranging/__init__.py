"""From a box and its disparity to a closest point in metres."""
