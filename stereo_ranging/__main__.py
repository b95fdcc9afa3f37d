"""`python -m stereo_ranging` is the `stereo-ranging` command."""

import sys

from stereo_ranging.cli.main import main

sys.exit(main())
