"""`python -m distinv`, for where the script is not on the path."""

from distinv.app.cli import script

script()
