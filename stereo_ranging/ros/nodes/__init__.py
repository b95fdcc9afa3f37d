"""The seven nodes. Each converts its messages, calls its stage and publishes."""

import gc
import os
import sys
from pathlib import Path

# These must precede the imports of a node's own process. A user's program keeps its settings.
if any(one.startswith(__name__) or Path(one).parent.name == "stereo_ranging" for one in sys.orig_argv[1:3]):
    # The nodes share the cores, and their matrices are too small for threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    # Frequent collections would find nothing, and slow both the start and the frames.
    gc.set_threshold(50_000)
