"""Seeds derived from the user's seed and the identity of a piece of work."""

import hashlib

# randomForestSRC ignores a seed's sign and does not repeat seed 0.
LARGEST_SEED = 2**31 - 1
DEFAULT_SEED = 1


def derive_seed(*identity: object) -> int:
    digest = hashlib.sha256("\0".join(map(str, identity)).encode()).digest()
    return 1 + int.from_bytes(digest[:8], "big") % LARGEST_SEED
