"""Time, for the cohort, rules, records, landmarks, stops and histories alike.

Dates and timestamps are `Moments`, and `Moments.since` alone compares them. Times from time zero
are numbers, and `rounding` alone says when two of those are the same. The other modules read them.
"""
