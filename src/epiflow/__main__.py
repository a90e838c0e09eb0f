"""`python -m epiflow`."""

from epiflow.cli import main

raise SystemExit(main())
