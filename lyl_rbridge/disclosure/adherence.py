"""What may be shown of who stayed on treatment."""

from ..document import Row
from .benefit import Validation
from .rounding import hidden, rounded_count, rounded_share, significant


class Adherence(Validation):
    def of_those_staying(self, table: str, rows: list[Row]) -> list[Row]:
        """Adherence is no finer than a rounded count. The weights' sum would give the exact one."""
        return [
            row
            | {"adherence": rounded_share(row["adherence"], step), "largest_weight": None}
            | {"mean_weight": significant(row["mean_weight"], 1), "stopped": None}
            | {"effective_size": rounded_count(row["effective_size"], self._fewest)}
            | {"time": significant(row["time"], 6)}
            for row in rows
            if row["at_risk"] >= self._fewest
            for step in [self.arms[row["arm"]].risk_step]
        ]

    def of_those_stopping(self, table: str, rows: list[Row]) -> list[Row]:
        return [
            row | {name: significant(row[name]) for name in ("time_after_stop", "share_after_stop")}
            if row["stopped"] >= self._fewest or not row["stopped"]
            else hidden(row) | {"interval": row["interval"]}
            for row in rows
        ]

    def of_measurements(self, table: str, rows: list[Row]) -> list[Row]:
        """The oldest tenth must be enough people."""

        def shown(row: Row) -> Row:
            if len(self.arms[row["arm"]].time) - row["missing"] < 10 * self._fewest:
                return hidden(row)
            return row | {name: significant(row[name]) for name in ("median_age", "old_age")}

        return [shown(row) for row in rows]
