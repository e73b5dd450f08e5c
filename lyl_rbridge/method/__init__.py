"""The paper's estimators, as pure functions of arrays."""
