"""`python -m distinv`, for where the script is not on the path."""

import sys

from distinv.app.cli import main

sys.exit(main())
