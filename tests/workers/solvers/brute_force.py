"""Small random scenarios that mix every rule, and their optima by trying every selection.

It reads the JSON structure itself, and shares no code with the product.
"""

import math
import random
from collections import Counter
from itertools import combinations, repeat

SENSORS = ["no2", "pm"]


def random_scenario(seed, wide=False, most=9):
    """With `wide`, costs and weights range from 1e-6 to 1e9."""
    draw = random.Random(seed)
    style = draw.choice(["whole", "tenths", "real"])

    def amount():
        if draw.random() < 0.08:
            return 0
        plain = {"whole": draw.randint(1, 4), "tenths": draw.randint(1, 30) / 10}
        value = plain.get(style, draw.uniform(0.05, 3))
        return value * 10.0 ** draw.randint(-6, 8) if wide else value

    cells, periods = [0, 1, 2, "a", "b"][: draw.randint(2, 5)], draw.randint(1, 4)
    places = [[cell, period] for cell in cells for period in range(periods)]
    vehicles = [
        {
            "id": f"v{number}",
            "cost": amount(),
            "reputation": draw.choice([1, 1, 1, 0.9, 0.3]),
            "sensors": draw.sample(SENSORS, draw.choice([0, 1, 2, 2])),
            "visits": draw.choices(places, k=draw.randint(0, 7)),
        }
        for number in range(draw.randint(most // 2, most))
    ]
    keys = {
        (draw.choice(cells), draw.choice([None, *range(periods)]), draw.choice([None, *SENSORS]))
        for _ in range(draw.randint(0, 10))
    }
    demand = [
        {"cell": cell, "period": period, "sensor": sensor, "weight": amount()}
        | {"required": draw.random() < (0.03 if period is None else 0.25)}
        for cell, period, sensor in sorted(keys, key=repr)
    ]
    scenario = {
        "objective": draw.choice(["utility", "coverage", "min-cost"]),
        "vehicles": vehicles,
        "demand": demand,
        "periods": periods,
        "default_weight": draw.choice([1, 1, amount()]),
        "cost_weight": draw.choice([1, 1, 0, 0.3, 2]),
        "target": draw.choice([1, 1, 0.9, 0.5, draw.random()]),
    }
    if draw.random() < (0.3 if scenario["objective"] == "min-cost" else 0.8):
        some = draw.sample(vehicles, draw.randint(1, len(vehicles) // 2 + 1))
        scenario["budget"] = sum(vehicle["cost"] for vehicle in some) * draw.choice([1, 1, 0.8])
    first, second = draw.sample([vehicle["id"] for vehicle in vehicles], 2)
    for key, value in (("include", [first]), ("exclude", [second]), ("min_reputation", 0.5)):
        if draw.random() < 0.25:
            scenario[key] = value
    return scenario


def targets_of(scenario, only=None):
    """Each target as (weight, required, passes needed, each visit as (id, passes, chance))."""
    vehicles, demand = scenario["vehicles"], scenario.get("demand", [])
    places = {tuple(visit) for vehicle in vehicles for visit in vehicle["visits"]}
    places |= {(entry["cell"], p) for entry in demand for p in range(scenario["periods"])}
    for cell, period in sorted(places, key=repr):
        if only is not None and cell not in only:
            continue
        here = [entry for entry in demand if entry["cell"] == cell]
        entries = (
            [entry for entry in here if entry.get("period") == period]
            or [entry for entry in here if entry.get("period") is None]
            or [{"weight": scenario.get("default_weight", 1)}]
        )
        for entry in entries:
            visits = [
                (vehicle["id"], passes, chance)
                for vehicle in vehicles
                if entry.get("sensor") in [None, *vehicle.get("sensors", [])]
                for visit, passes, chance in zip(
                    vehicle["visits"],
                    vehicle.get("passes", repeat(1)),
                    vehicle.get("chances", repeat(1)),
                    strict=False,
                )
                if visit == [cell, period]
            ]
            need = entry.get("passes", scenario.get("passes", 1))
            if visits or entry.get("required"):
                yield entry.get("weight", 1), entry.get("required", False), need, visits


def share_of(need, visits, selected):
    """What a target earns of its weight."""
    made, missed = 0, 1.0
    for vehicle, passes, chance in visits:
        if vehicle in selected:
            made, missed = made + passes, missed * (1 - chance)
    return min(1, made / need) * (1 - missed)


def waits_too_long(vehicle, scenario):
    if "calibrate_every" not in scenario or "station" in vehicle:
        return False
    if "duty" in vehicle:
        return not vehicle["meetings"]
    return vehicle["meetings"]["longest_wait"] > 3600 * int(scenario["calibrate_every"][:-1])


class Oracle:
    def __init__(self, scenario):
        self.scenario = scenario
        self.targets = list(targets_of(scenario))
        self.costs = {vehicle["id"]: vehicle.get("cost", 1) for vehicle in scenario["vehicles"]}
        self.eligible = {
            vehicle["id"]
            for vehicle in scenario["vehicles"]
            if vehicle.get("reputation", 1) >= scenario.get("min_reputation", 0)
        } - set(scenario.get("exclude", []))
        existing = {v["id"] for v in scenario["vehicles"] if v.get("station", {}).get("exists")}
        self.existing = existing & self.eligible
        self.in_place = existing | set(scenario.get("initial", []))
        self.uncalibrated = {v["id"] for v in scenario["vehicles"] if waits_too_long(v, scenario)}
        self.sign = -1 if scenario["objective"] == "min-cost" else 1
        self.has_chances = has_chances(scenario)
        self.enough = scenario.get("confidence", 0.9) * (1 - 1e-9) if self.has_chances else 1
        self.reachable = self.coverage(self.eligible)
        districts = [
            list(targets_of(scenario, cells)) for cells in scenario.get("districts", {}).values()
        ]
        share = scenario.get("district_share", 0) * (1 - 1e-9)
        self.floors = [(own, share * self.coverage(self.eligible, own)) for own in districts if own]

    def coverage(self, selected, targets=None):
        return math.fsum(
            w * share_of(need, visits, selected) for w, _, need, visits in targets or self.targets
        )

    def cost(self, selected):
        return math.fsum(self.costs[vehicle] for vehicle in selected)

    def overlap(self, selected):
        visitors = ({visit[0] for visit in visits} for *_, visits in self.targets)
        return sum(max(0, len(ids & set(selected)) - 1) for ids in visitors)

    def keeps_the_limits(self, selected):
        vehicles = (v for v in self.scenario["vehicles"] if v["id"] in selected)
        counts = Counter(name for vehicle in vehicles for name in vehicle.get("groups", []))
        return all(
            limit.get("min", 0) <= counts[name] <= limit.get("max", math.inf)
            for name, limit in self.scenario.get("limits", {}).items()
        )

    def visits_the_required(self, selected):
        visits = (v["visits"] for v in self.scenario["vehicles"] if v["id"] in selected)
        seen = {text for own in visits for c, period in own for text in (str(c), f"{c}@{period}")}
        return seen >= set(map(str, self.scenario.get("require", [])))

    def busiest_day(self, selected):
        duties = (v.get("duty") for v in self.scenario["vehicles"] if v["id"] in selected)
        return max(Counter(duty["day"] for duty in duties if duty).values(), default=0)

    def objective(self, selected):
        """None for a selection that breaks a rule."""
        scenario, selected = self.scenario, set(selected)
        cost = self.cost(selected)
        if (
            not set(scenario.get("include", [])) <= selected <= self.eligible
            or cost > scenario.get("budget", math.inf) * (1 + 1e-9)
            or self.busiest_day(selected) > scenario.get("per_day", math.inf)
            or not self.keeps_the_limits(selected)
            or not self.visits_the_required(selected)
            or len(selected - self.in_place) > scenario.get("moves", math.inf)
            or not self.existing <= selected
            or selected & self.uncalibrated
            or any(
                required and share_of(need, visits, selected) < self.enough
                for _, required, need, visits in self.targets
            )
            or any(self.coverage(selected, own) < floor for own, floor in self.floors)
        ):
            return None
        coverage = self.coverage(selected)
        if scenario["objective"] == "utility":
            return coverage - scenario.get("cost_weight", 1) * cost
        if scenario["objective"] == "coverage":
            return coverage
        if scenario.get("target", 1) == 1 and not self.has_chances:
            missed = (
                weight and share_of(need, visits, selected) < share_of(need, visits, self.eligible)
                for weight, _, need, visits in self.targets
            )
            return None if any(missed) else cost
        enough = coverage >= scenario.get("target", 1) * self.reachable * (1 - 1e-9)
        return cost if enough else None

    def plans(self):
        """Every selection that keeps to the rules, with its objective."""
        for size in range(len(self.costs) + 1):
            for selected in combinations(self.costs, size):
                if (objective := self.objective(selected)) is not None:
                    yield selected, objective

    def optimum(self):
        objectives = [objective for _, objective in self.plans()]
        return max(objectives, key=lambda objective: self.sign * objective, default=None)


def crowded_scenario(seed, wide):
    """With routes that overlap so much that reductions leave something to decide."""
    scenario, draw = random_scenario(seed, wide), random.Random(seed)
    for vehicle in scenario["vehicles"]:
        vehicle["visits"] = vehicle["visits"] + [[f"x{n}", 0] for n in draw.sample(range(12), 4)]
    return scenario


def rostered_scenario(seed, wide=False):
    """A crowded one whose vehicles are duties of up to three days, under a limit for each day."""
    scenario, draw = crowded_scenario(seed, wide), random.Random(seed)
    days = draw.randint(1, 3)
    for vehicle in scenario["vehicles"]:
        day = f"2025-03-0{draw.randint(1, days)}"
        vehicle["duty"] = {"day": day, "vehicle": vehicle["id"], "stints": [["1", 0, 60]]}
    if draw.random() < 0.5:
        scenario.pop("budget", None)
    return scenario | {"per_day": draw.choice([0, 1, 1, 1, 2, 2, 2, 3])}


def sensing_scenario(seed, wide=False):
    """Any of the above with passes or chances, and with limits on groups that overlap."""
    draw = random.Random(f"sensing {seed}")
    scenario = draw.choice(
        [random_scenario, crowded_scenario, crowded_scenario, rostered_scenario]
    )(seed, wide)
    kind, vehicles = (
        draw.choice(["passes", "passes", "chances", "chances", "groups"]),
        scenario["vehicles"],
    )
    odds = draw.choice([[1, 0.5, 0.9], [0.25, 0.5, 0.75, 1], [0.05, 0.3, 0.999], [1]])
    for vehicle in vehicles:
        vehicle["groups"] = draw.sample(["north", "south", "electric"], draw.choice([0, 1, 1, 2]))
        if kind != "groups" and (draw.random() < 0.8 or vehicle is vehicles[0]):
            vehicle[kind] = draw.choices(
                odds if kind == "chances" else [1, 1, 2, 3], k=len(vehicle["visits"])
            )
    for entry in scenario["demand"]:
        entry["required"] &= draw.random() < 0.3
    scenario["demand"] += [
        {"cell": f"x{n}", "period": 0, "required": True} for n in range(2) if draw.random() < 0.25
    ]
    if kind == "passes":
        scenario["passes"] = draw.choice([1, 2, 2, 3, 4])
        for entry in draw.sample(scenario["demand"], len(scenario["demand"]) // 2):
            entry["passes"] = draw.randint(1, 3)
    if kind == "chances" and draw.random() < 0.8:
        scenario["confidence"] = draw.choice([0.05, 0.3, 0.5, 0.75, 1])
    if kind == "groups" or draw.random() < 0.5:
        ends = [
            {"max": 0},
            {"max": 1},
            {"max": 2},
            {"min": 1},
            {"min": 2},
            {"min": 1, "max": 2},
            {"min": 2, "max": 2},
        ]
        names = sorted({name for vehicle in vehicles for name in vehicle["groups"]})
        scenario["limits"] = {name: draw.choice(ends) for name in names if draw.random() < 0.7}
    return scenario


def has_chances(scenario):
    return any("chances" in vehicle for vehicle in scenario["vehicles"])


def districted_scenario(seed, wide=False):
    """With a floor for up to three districts, which leave some cells out."""
    draw = random.Random(f"districts {seed}")
    scenario = draw.choice([crowded_scenario, crowded_scenario, sensing_scenario])(seed, wide)
    for entry in scenario["demand"]:
        entry["required"] &= draw.random() < 0.3
    cells = sorted(
        {cell for vehicle in scenario["vehicles"] for cell, _ in vehicle["visits"]}, key=repr
    )
    homes = draw.choices(["north", "south", "docks", None], k=len(cells))
    districts = {
        name: [c for c, home in zip(cells, homes, strict=True) if home == name]
        for name in ("north", "south", "docks")
    }
    return scenario | {
        "districts": districts,
        "district_share": draw.choice([0.1, 0.3, 0.5, 0.5, 0.7, 1]),
    }


def moving_scenario(
    seed, wide=False, kinds=(crowded_scenario, sensing_scenario, districted_scenario)
):
    """Any of these kinds, with a limit on the moves from a plan that may break their rules."""
    draw = random.Random(f"moves {seed}")
    scenario = draw.choice(kinds)(seed, wide)
    initial = [vehicle["id"] for vehicle in scenario["vehicles"] if draw.random() < 0.4]
    return scenario | {"initial": initial, "moves": draw.choice([0, 1, 1, 2, 3])}


def campaign_scenario(seed, wide=False):
    """Any kind, whose last vehicles are stations, and whose others must meet one in time."""
    draw = random.Random(f"campaign {seed}")
    kinds = (random_scenario, rostered_scenario, sensing_scenario, districted_scenario)
    scenario = draw.choice([*kinds, moving_scenario])(seed, wide)
    vehicles = scenario["vehicles"]
    moving = len(vehicles) - draw.randint(1, 2)
    for vehicle in vehicles[:moving]:
        met = {"longest_wait": 3600 * draw.randint(1, 9), "stations": {vehicles[-1]["id"]: 1}}
        vehicle["meetings"] = {} if "duty" in vehicle and draw.random() < 0.3 else met
    for station in vehicles[moving:]:
        exists = station is vehicles[-1] or draw.random() < 0.2
        station.pop("duty", None)
        station |= {"station": {"exists": exists}, "cost": 0 if exists else station["cost"]}
        station["groups"] = [*station.get("groups", []), "stations"]
    if draw.random() < 0.2:
        scenario["limits"] = scenario.get("limits", {}) | {"stations": {"max": 1}}
    return scenario | ({"calibrate_every": f"{draw.randint(3, 9)}h"} if draw.random() < 0.9 else {})


def requiring_scenario(seed, wide=False):
    """Any kind, with up to three cells that must be visited, some of them in a given period."""
    draw = random.Random(f"require {seed}")
    scenario = draw.choice([crowded_scenario, sensing_scenario, campaign_scenario])(seed, wide)
    visits = [visit for vehicle in scenario["vehicles"] for visit in vehicle["visits"]]
    places = draw.sample(visits, min(len(visits), draw.randint(1, 3)))
    return scenario | {"require": [draw.choice([c, f"{c}@{period}"]) for c, period in places]}
