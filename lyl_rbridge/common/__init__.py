"""Small tools that know nothing of the analysis: array types, seeds, JSON values, safe writes."""
