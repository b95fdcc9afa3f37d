"""The seven nodes. Each converts its messages, calls its stage and publishes."""

import gc
import os

# The nodes share the cores, and their matrices are too small for threads. NumPy reads this when imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Frequent collections would find nothing, and slow both the start and the frames.
gc.set_threshold(50_000)
