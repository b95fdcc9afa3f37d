"""Raw disparities, for each object or for each pixel."""
