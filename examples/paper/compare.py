"""Run the paper's Tables 1 to 4, and print ours beside the published ones.

published.csv holds the figures of Campioni et al. (2020), "Recruitment algorithms for vehicular
sensor networks".
"""

import argparse
import tomllib
from pathlib import Path

import polars as pl

import fleetcover

HERE = Path(__file__).parent
SOLVERS = ("mip", "heuristic", "auto")


def by_scenario(rows: pl.DataFrame) -> pl.DataFrame:
    """A row a scenario, with each solver's utility, cost and status side by side."""
    if "budget" not in rows:
        rows = rows.with_columns(budget=pl.lit(None, pl.Float64))
    rows = rows.with_columns(
        pl.col("solver").str.replace("paper-.*", "heuristic"), utility="objective"
    )
    wide = rows.pivot(
        "solver", index=["vehicles", "budget", "seed"], values=["utility", "cost", "status"]
    )
    return wide.rename(lambda name: "_".join(reversed(name.split("_"))))


def losses(cells: pl.DataFrame, solver: str) -> str:
    """As the paper computes them: ratios of column sums."""
    total = cells.sum().row(0, named=True)
    lost = 1 - total[f"{solver}_utility"] / total["mip_utility"]
    extra = total[f"{solver}_cost"] / total["mip_cost"] - 1
    return f"{round(lost, 4) + 0:.2%} utility lost, {round(extra, 4) + 0:.2%} extra cost"


def compare(published: pl.DataFrame, scenarios: pl.DataFrame) -> list[str]:
    complete = scenarios.drop_nulls([f"{solver}_utility" for solver in SOLVERS])
    ours = complete.group_by("vehicles", "budget").agg(pl.col("^.*_(utility|cost)$").mean())
    both = published.join(
        ours, ["vehicles", "budget"], suffix="_ours", nulls_equal=True, maintain_order="left"
    )
    columns = ["mip_{}", "mip_{}_ours", "heuristic_{}", "heuristic_{}_ours", "auto_{}"]
    headings = ["paper's MIP", "our mip", "paper's heuristic", "our heuristic", "auto"]
    lines = [f"{'vehicles':>8}{'budget':>7}" + "".join(f"{heading:>18}" for heading in headings)]
    for row in both.iter_rows(named=True):
        cells = (f"{row[c.format('utility')]:.1f} / {row[c.format('cost')]:6.2f}" for c in columns)
        lines.append(
            f"{row['vehicles']:>8}{row['budget'] or '':>7}"
            + "".join(f"{cell:>18}" for cell in cells)
        )

    off = [
        (both[f"mip_{name}_ours"] / both[f"mip_{name}"] - 1).abs().mean()
        for name in ("utility", "cost")
    ]
    proved = scenarios.filter(mip_status="optimal")
    beaten = proved.filter(pl.col("auto_utility") < pl.col("mip_utility") * (1 - 1e-6))
    return [
        *lines,
        f"published heuristic: {losses(published, 'heuristic')}",
        f"our heuristic:       {losses(ours, 'heuristic')}",
        f"auto:                {losses(ours, 'auto')}",
        f"our mip differs from the paper's by {off[0]:.1%} in utility and {off[1]:.1%} in cost, "
        f"on average",
        f"of {scenarios.height} scenarios, "
        f"mip stopped at its limit on {scenarios.height - proved.height} "
        f"and auto on {scenarios.filter(pl.col('auto_status') != 'optimal').height}; "
        f"{scenarios.height - complete.height} lack a plan and are left out",
        f"auto is below a proved optimum on {beaten.height}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--table", type=int, choices=range(1, 5), action="append", help="else all")
    parser.add_argument("--seeds", type=int, help="fewer than the files' 20, for a quick look")
    parser.add_argument("--out", type=Path, default=Path("results/paper"))
    arguments = parser.parse_args()
    published = pl.read_csv(HERE / "published.csv", schema_overrides={"budget": pl.Float64})
    for table in arguments.table or range(1, 5):
        sweep = tomllib.loads((HERE / f"table-{table}.toml").read_text())
        for grid in sweep["grid"] if arguments.seeds else ():
            grid["seed"] = range(arguments.seeds)
        print(f"\nTable {table}: mean utility / mean cost, after a few minutes", flush=True)
        rows = fleetcover.run(sweep, out=arguments.out / f"table-{table}")
        print("\n".join(compare(published.filter(table=table), by_scenario(rows))), flush=True)


if __name__ == "__main__":
    main()
