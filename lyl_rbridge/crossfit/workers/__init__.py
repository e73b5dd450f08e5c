"""Running tasks here, in worker processes or on a cluster, and saving finished ones."""
