"""`python -m epiflow`."""

import os
import sys

# `-m` puts the current folder first, where a random.py of the user's would hide Python's own.
if not sys.flags.safe_path and sys.path[0] == os.getcwd():  # noqa: PTH109
    del sys.path[0]

from epiflow.cli import main

raise SystemExit(main())
