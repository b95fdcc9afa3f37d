"""One verdict for each frame: which inputs are believed, and why not."""
