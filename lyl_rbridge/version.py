"""The version, and the releases that last changed each kind of stored numbers."""

__version__ = "0.6.0"

FIRST_RELEASE = "0.1.0"
# Checkpoints are keyed by these, so that they last until their own numbers change.
FITS_SINCE = "0.6.0"
PAPER_REPLICATES_SINCE = FIRST_RELEASE
PRESET_REPLICATES_SINCE = "0.6.0"


def is_before(release: str, other: str) -> bool:
    return tuple(map(int, release.split("."))) < tuple(map(int, other.split(".")))
