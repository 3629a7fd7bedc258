"""How tight the proofs are on real fleets:  python -m benchmarks.proofs [NAME...]"""

import logging
import statistics

import fleetcover
from benchmarks import instances
from benchmarks.measuring import main, row, target


def gaps() -> None:
    """with one thread"""
    austin = instances.DATA / "austin-bus"
    for name, scenario, budget, seconds, most in (
        ("San Francisco's 14 days, 250 m", instances.cabs(cell_size=250), 30, 30, 4),
        ("the same at 500 m", instances.cabs(cell_size=500), 30, 30, 4),
        ("the T-Drive day", instances.tdrive_day(), 200, 10, 1),
        ("Austin's 2016-11-25", fleetcover.import_fleet(*austin.glob("*2016-11-25*")), 30, 10, 2),
    ):
        plan = fleetcover.solve(scenario, budget=budget, time_limit=seconds, forecast=False)
        target(
            f"% gap on {name}, {plan.coverage:,.0f} in {plan.seconds:.1f} s",
            100 * plan.gap,
            most=most,
        )


def threads() -> None:
    """the time to reach what one thread proves in 10 s on the T-Drive day, seeds 0 to 4"""
    day, ratios = instances.tdrive_day(), []
    row(["seed", "% gap", "one thread", "two"])
    for seed in range(5):
        options = {"budget": 200, "seed": seed, "forecast": False}
        gap = fleetcover.solve(day, **options).gap
        one, two = (
            fleetcover.solve(day, gap_limit=gap, threads=n, time_limit=20, **options)
            for n in (1, 2)
        )
        row([seed, 100 * gap, one.seconds, two.seconds])
        ratios.append(one.seconds / two.seconds)
    target("times as fast, geometric mean", statistics.geometric_mean(ratios), least=1.6)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main(gaps, threads)
