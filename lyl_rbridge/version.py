"""The version, and the release that last changed what a checkpoint holds."""

__version__ = "0.6.0"

# Checkpoints are keyed by this, so that they outlast a release that changes no number.
CHECKPOINTS_SINCE = "0.6.0"
