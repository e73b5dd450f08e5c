"""From per-subject scores to tables of estimates, intervals and tests."""
