"""Lays out the curve of what each budget buys."""

from typing import NamedTuple

from fleetcover.common.facts import amount
from fleetcover.workbench.records import Curve, CurvePoint, Figures, PlanRecord

LEFT, RIGHT, TOP, BOTTOM = 36, 300, 8, 148  # of the plot, within a picture of 316 by 168


class Shares(NamedTuple):
    """Of what the whole fleet reaches. `random` is for the same days as the share that leads."""

    own: float
    random: float | None
    expected: float | None = None
    low: float | None = None
    high: float | None = None


def shares_of(result: CurvePoint | Figures) -> Shares | None:
    forecast = result.forecast
    if result.share is None:
        return None
    if forecast is None:
        return Shares(result.share, result.random_share)
    low, high = (each and forecast.of_the_fleet(each) for each in (forecast.low, forecast.high))
    random, expected = map(forecast.of_the_fleet, (forecast.random_share, forecast.share))
    return Shares(result.share, random, expected, low, high)


class CurveChart:
    def __init__(self, curve: Curve, plan: PlanRecord) -> None:
        self.curve, self._budget = curve, plan.rules.budget
        found = [(point.budget, shares_of(point)) for point in curve.points]
        self.rows = [(budget, shares) for budget, shares in found if shares]
        self.has_forecast = any(shares.expected is not None for _, shares in self.rows)
        self.has_holes = len(self.rows) < len(found)

    def x(self, budget: float) -> float:
        return round(LEFT + (RIGHT - LEFT) * min(budget / (self.curve.top or 1), 1), 1)

    def y(self, share: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * share, 1)

    def line(self, kind: str) -> list[str]:
        """Return the points of one of the shares. Other days and these are never in one line."""
        rows = [
            (budget, getattr(shares, kind))
            for budget, shares in self.rows
            if kind == "own" or (shares.expected is not None) == self.has_forecast
        ]
        return [f"{self.x(budget)},{self.y(share)}" for budget, share in rows if share is not None]

    @property
    def band(self) -> list[str]:
        return self.line("low") + self.line("high")[::-1]

    @property
    def ticks(self) -> list[tuple[float, str]]:
        budgets = (self.curve.top * third / 3 for third in range(4))
        return [(self.x(each), amount(float(f"{each:.3g}"))) for each in budgets]

    @property
    def marker(self) -> float:
        return RIGHT if self._budget is None else self.x(self._budget)
