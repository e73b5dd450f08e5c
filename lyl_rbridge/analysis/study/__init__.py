"""A study file: one protocol, with a main analysis and its variants."""
