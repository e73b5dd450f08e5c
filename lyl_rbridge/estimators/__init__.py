"""Each estimator names its nuisances, and turns their predictions into per-person scores."""
