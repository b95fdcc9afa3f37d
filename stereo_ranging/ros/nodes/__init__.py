"""The seven nodes. Each converts its messages, calls its stage and publishes."""

import os

# The nodes share the cores, and their matrices are too small for threads. NumPy reads this when imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
