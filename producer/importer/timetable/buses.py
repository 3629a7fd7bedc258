"""Which vehicle runs each journey of a service day."""

from collections import defaultdict

import numpy as np

from fleetcover.common.errors import counted
from fleetcover.common.facts import duration
from fleetcover.producer.importer.options import DEFAULT_DEADHEAD_SPEED, FleetOptions
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.importer.timetable.blocks import Spell, linked, of_blocks
from fleetcover.producer.importer.timetable.chaining import chained
from fleetcover.producer.importer.timetable.feed import Feed
from fleetcover.producer.importer.timetable.journeys import Journey, links_of, modes_of

CHAIN = "chain "  # before the number of a bus that is estimated


def buses_of(
    journeys: list[Journey], feed: Feed, options: FleetOptions, summary: Summary
) -> list[str]:
    """Return the id of the vehicle that runs each journey: a block, a chain or a route."""
    spells = linked(journeys, links_of(feed))
    names = of_blocks(spells, journeys, summary) if options.by != "route" else {}
    loose = [spell for spell in spells if spell[0] not in names]
    if options.by == "duty":
        if names:
            summary.detect("GTFS: duty = block")
        names |= _chains(loose, journeys, feed, options, summary)
        return [names[number] for number in range(len(journeys))]

    if loose and options.by != "route":
        summary.warn(
            "trips without a block count as one vehicle a route, which is many buses for the "
            "price of one; --by duty chains them into buses"
        )
    if not names:
        cause = "" if options.by == "route" else ", since there are no blocks"
        summary.detect(f"GTFS: vehicle = route{cause}")
        return [journey.route or "no route" for journey in journeys]
    rest = ", or route for the trips that have none" if loose else ""
    summary.detect(f"GTFS: vehicle = block{rest}")
    return [names.get(n) or f"route {journey.route or ''}" for n, journey in enumerate(journeys)]


def _chains(
    spells: list[Spell],
    journeys: list[Journey],
    feed: Feed,
    options: FleetOptions,
    summary: Summary,
) -> dict[int, str]:
    """Chain spells without a block into buses, and return each journey's bus."""
    if not spells:
        return {}
    wholes = []
    for spell in spells:
        first, last = journeys[spell[0]], journeys[spell[-1]]
        times, points = (first.times[0], last.times[-1]), (first.points[0], last.points[-1])
        wholes.append(first._replace(times=np.array(times), points=np.array(points)))
    layover, speed = options.layover_seconds, options.deadhead_speed or DEFAULT_DEADHEAD_SPEED
    modes = modes_of(feed)
    by_mode = defaultdict(list)
    for place, whole in enumerate(wholes):
        by_mode[modes.get(whole.route)].append(place)
    numbers, count = np.empty(len(wholes), np.int64), 0
    for places in by_mode.values():
        numbers[places] = np.add(chained([wholes[p] for p in places], layover, speed / 3.6), count)
        count = int(numbers[places].max()) + 1
    vehicles = counted(count, "bus")
    if len(by_mode) > 1:
        vehicles = f"{counted(count, 'vehicle')} of {len(by_mode)} modes, which share none"
    summary.warn(
        f"{counted(sum(map(len, spells)), 'trip')} had no block, and became "
        f"{vehicles}, with a --layover of {duration(layover)} and a --deadhead-speed "
        f"of {speed:g} km/h. These chains are estimated: the operator's own may differ"
    )
    names = (f"{CHAIN}{number + 1:0{len(str(count))}}" for number in numbers)
    return {number: name for spell, name in zip(spells, names, strict=True) for number in spell}
