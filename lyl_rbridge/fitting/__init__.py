"""From a cohort and a choice of learners to per-subject scores."""
