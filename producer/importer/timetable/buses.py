"""Which vehicle runs each journey of a service day."""

from fleetcover.common.errors import counted
from fleetcover.common.facts import duration
from fleetcover.producer.importer.options import DEFAULT_DEADHEAD_SPEED, ImportOptions
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.importer.timetable.chaining import chained
from fleetcover.producer.importer.timetable.journeys import Journey


def buses_of(journeys: list[Journey], options: ImportOptions, summary: Summary) -> list[str]:
    loose = [journey for journey in journeys if not journey.block]
    if options.by == "duty":
        chains = iter(_chains(loose, options, summary))
        if len(loose) < len(journeys):
            summary.detect("GTFS: duty = block")
        return [journey.block or next(chains) for journey in journeys]

    if loose and options.by != "route":
        summary.warn(
            "trips without a block count as one vehicle a route, which is many buses for the "
            "price of one; --by duty chains them into buses"
        )
    if options.by == "route" or len(loose) == len(journeys):
        cause = "" if options.by == "route" else ", since there are no blocks"
        summary.detect(f"GTFS: vehicle = route{cause}")
        return [journey.route or "no route" for journey in journeys]
    rest = ", or route for the trips that have none" if loose else ""
    summary.detect(f"GTFS: vehicle = block{rest}")
    return [journey.block or f"route {journey.route or ''}" for journey in journeys]


def _chains(journeys: list[Journey], options: ImportOptions, summary: Summary) -> list[str]:
    if not journeys:
        return []
    layover, speed = options.layover_seconds, options.deadhead_speed or DEFAULT_DEADHEAD_SPEED
    numbers = chained(journeys, layover, speed / 3.6)
    count = max(numbers) + 1
    summary.warn(
        f"{counted(len(journeys), 'trip')} had no block, and became {counted(count, 'bus')}, "
        f"with a --layover of {duration(layover)} and a --deadhead-speed of {speed:g} km/h. "
        f"These chains are estimated: the operator's own may differ"
    )
    return [f"chain {number + 1:0{len(str(count))}}" for number in numbers]
