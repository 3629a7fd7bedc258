"""What a merged scenario notes for those who read its plans."""

import msgspec
import numpy as np

from fleetcover.common.errors import counted, listed
from fleetcover.common.model.duty import size_on_a_day
from fleetcover.common.model.grid import Logged, Notes
from fleetcover.common.model.scenario import Scenario
from fleetcover.producer.importer.duties import NIGHT_ENDS
from fleetcover.producer.importer.holes import Gaps, Sightings, gaps_in
from fleetcover.producer.importer.options import TimeOptions
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.merging.parts import Part
from fleetcover.producer.space import traces


def merged_notes(parts: list[Part], scenario: Scenario, logged: Logged, summary: Summary) -> Notes:
    """Return the first part's notes, with what the others add."""
    notes, fleet = [part.scenario.notes for part in parts], scenario.fleet
    usual = max(each.usual_vehicles or 0 for each in notes)
    sightings = _sightings(parts)
    weekdays = TimeOptions(weekdays=parts[0].grid.weekdays).kept_weekdays
    gaps = gaps_in(sightings, weekdays) if sightings else _gaps_as_noted(parts)
    summary.warn(gaps.warning)
    summary.warn(_about_cut_nights(parts))
    return msgspec.structs.replace(
        notes[0],
        holes=gaps.holes,
        partial_days=gaps.partial_days,
        blocks=dict(sorted(pair for each in notes for pair in each.blocks.items())),
        usual_vehicles=usual if usual > size_on_a_day(fleet.moving, fleet.duties) else None,
        has_estimated_ways=any(each.has_estimated_ways for each in notes),
        logged=msgspec.structs.replace(logged, sightings=sightings),
        traces=traces.joined([each.traces or b"" for each in notes]) or None,
    )


def _sightings(parts: list[Part]) -> Sightings:
    """Add up the parts' sightings. Where they share a vehicle, the larger count stands for both."""
    if not all(part.logged.sightings for part in parts):
        return {}
    found: Sightings = {}
    seen: set[str] = set()
    for part in parts:
        fleet = part.scenario.fleet
        own = set(fleet.ids[: fleet.moving])
        together = np.add if seen.isdisjoint(own) else np.maximum
        for day, counts in part.logged.sightings.items():
            found[day] = tuple(together(found.get(day, 0), counts).tolist())
        seen |= own
    return dict(sorted(found.items()))


def _gaps_as_noted(parts: list[Part]) -> Gaps:
    """Return the parts' own gaps, which is all that an earlier release's scenario tells."""
    holes = dict.fromkeys(hole for part in parts for hole in part.scenario.notes.holes)
    partial = {
        day
        for part in parts
        for day in part.scenario.notes.partial_days
        if not any(other is not part and other.reaches_into(day) for other in parts)
    }
    return Gaps(tuple(holes), tuple(sorted(partial)))


def _about_cut_nights(parts: list[Part]) -> str | None:
    """Warn of duties that open a part at night, where another part has the day before."""
    days = {duty.day.toordinal() for part in parts for duty in part.scenario.fleet.duties}
    cut = {
        duty.id: None
        for part in parts
        for duty in part.scenario.fleet.duties
        if duty.day == min(part.logged.sightings, default=None)
        and duty.day.toordinal() - 1 in days
        and any(stint.last < NIGHT_ENDS for stint in duty.stints)
    }
    if not cut:
        return None
    return (
        f"work before 04:00 counts for the first day of its part, though one import might give it "
        f"to the day before, in {counted(len(cut), 'duty')}: {listed(list(cut))}; for whole "
        f"service days, import each with --date, from its own log and those of the days beside it"
    )
