"""The score of a sustained strategy, one period at a time, with the arrays of `time_lost.py`.

    phi = R_0 + 1(A = a) / pi_a * M,   M = integral of w(t) [g(t) dN_j(t) + dR(t)],

over the time at risk and on treatment, where w(t) = 1 / (S_C(t-) S_stop(t-)). R is the cost still
to come, which is 0 after an event. Between grid points it is linear. At a record, or at the end of
a period, it jumps to the prediction from the new covariates. With right weights the integral
telescopes, whatever R is.
"""

from dataclasses import dataclass

import numpy as np

from ...core.types import Bools, Floats, Ints
from ..time_lost import expected_cost
from .leaving import InverseWeights


def remaining_in_period(jumps: Floats, cost: Floats, still_to_come: Floats) -> Floats:
    """R_0, ..., R_G, where R_G is `still_to_come`, with axes (cause, row)."""
    survives = 1 - np.minimum(jumps.sum(axis=0), 1)
    to_the_end = np.cumprod(np.vstack([np.ones_like(survives[:1]), survives[::-1]]), axis=0)[::-1]
    return expected_cost(jumps, cost) + to_the_end * still_to_come[:, None]


@dataclass(frozen=True)
class Spans:
    """Some `rows` of one period, whose `knots` are its start and then its grid."""

    knots: Floats
    rows: Ints
    start: Floats
    exit: Floats
    has_event: Bools
    has_next: Bools  # the person has a later row, which is the next

    def passed(self) -> tuple[Floats, Floats]:
        """The share of each step that lies before the start, and before the exit.

        Events at time zero have a step of no length, which comes after a person's first start.
        """
        left, width = self.knots[:-1, None], np.diff(self.knots)[:, None]
        entered, exited = (
            np.clip((time - left) / np.where(width > 0, width, 1), 0, 1)
            for time in (self.start, self.exit)
        )
        return np.where(width > 0, entered, self.start > 0), np.where(width > 0, exited, 1)


def martingale_coefficients(spans: Spans, weights: InverseWeights) -> tuple[Floats, Floats]:
    """A row's part of M is linear in R_0, ..., R_G and in its event's cost, with these factors."""
    rows, knots, (entered, exited) = spans.rows, spans.knots, spans.passed()
    step, at = np.nonzero(exited > entered)
    begin, end = (
        np.maximum(knots[step], spans.start[at]),
        np.minimum(knots[step + 1], spans.exit[at]),
    )
    at_end, mean_weight = weights.before(rows[at], end), np.zeros(entered.shape)
    at_begin = np.where(begin < end, weights.after(rows[at], begin), at_end)
    mean_weight[step, at] = (at_begin + at_end) / 2
    # R is taken up at a row's start, and given up at an event or to the next row.
    taken_up = np.where(spans.start > 0, weights.at_entry(rows), 0)
    of_event = np.zeros(len(rows))
    of_event[spans.has_event] = weights.before(rows[spans.has_event], spans.exit[spans.has_event])
    given_up = of_event.copy()
    given_up[spans.has_next] = weights.at_entry(rows[spans.has_next] + 1)
    of_steps = (exited - entered) * mean_weight + taken_up * entered - given_up * exited
    return -np.diff(np.vstack([taken_up - given_up, of_steps]), axis=0, append=0), of_event
