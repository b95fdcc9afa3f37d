"""Results against the labels of a recording."""
