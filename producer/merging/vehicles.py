"""The merged scenario's vehicles: their terms, their duties, and their meetings with stations."""

from collections import Counter, defaultdict

import msgspec
import numpy as np

from fleetcover.common.errors import counted, listed
from fleetcover.common.model.duty import Duty, Stint
from fleetcover.common.model.grid import Met
from fleetcover.common.model.station import Meetings
from fleetcover.common.quantities import DAY
from fleetcover.producer.importer.duties import BREAK
from fleetcover.producer.importer.meeting import LoggedTime
from fleetcover.producer.importer.planner.vehicles import VehicleTerms, terms_of
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.merging.parts import Part


def merged_terms(parts: list[Part], summary: Summary) -> dict[str, VehicleTerms]:
    """Return the terms by id, in order and with the stations last. The part named last holds."""
    terms: dict[str, VehicleTerms] = {}
    changed: dict[str, None] = {}
    for part in parts:
        own = terms_of(part.scenario)
        for name in part.scenario.fleet.ids:
            if terms.get(name, own[name]) != own[name]:
                changed[name] = None
            terms[name] = own[name]
    if changed:
        summary.warn(
            f"the parts differ in the cost or other terms of {counted(len(changed), 'vehicle')}, "
            f"so those of the last part that has each hold: {listed(list(changed))}"
        )
    moving = sorted(name for name, each in terms.items() if not each.station)
    return {name: terms[name] for name in moving} | terms


def merged_duties(parts: list[Part], ids: list[str]) -> tuple[Duty, ...]:
    found: dict[str, Duty] = {}
    for duty in (duty for part in parts for duty in part.scenario.fleet.duties):
        earlier = found.get(duty.id)
        if earlier and earlier != duty:
            duty = msgspec.structs.replace(duty, stints=_joined([*earlier.stints, *duty.stints]))
        found[duty.id] = duty
    return tuple(found[name] for name in ids if name in found)


def _joined(stints: list[Stint]) -> tuple[Stint, ...]:
    """Return stints in order, with those that go on with the same trip as one."""
    kept: list[Stint] = []
    for stint in sorted(set(stints), key=lambda each: (each.first, each.last)):
        last = kept[-1] if kept else None
        is_same = last and (last.route, last.trip) == (stint.route, stint.trip)
        if last and is_same and stint.first - last.last <= BREAK:
            kept[-1] = msgspec.structs.replace(last, last=max(last.last, stint.last))
        else:
            kept.append(stint)
    return tuple(kept)


def merged_meetings(parts: list[Part], ids: list[str]) -> tuple[tuple[Meetings, ...], Met | None]:
    """Return the meetings of these vehicles, with the waits from one part into the next."""
    notes = [part.logged.met for part in parts if part.logged.met]
    if not notes:
        return (), None
    spells: dict[str, list[tuple[float, float, Meetings]]] = defaultdict(list)
    for part, note in zip(parts, notes, strict=True):
        for name, meetings in zip(
            part.scenario.fleet.ids, part.scenario.fleet.meetings, strict=False
        ):
            if name in note.vehicles:
                spells[name].append((*note.vehicles[name], meetings))
    met = Met(
        first=min(note.first for note in notes),
        last=max(note.last for note in notes),
        days=tuple(sorted({day for note in notes for day in note.days})),
        vehicles={
            name: (min(each[0] for each in own), max(each[1] for each in own))
            for name, own in sorted(spells.items())
        },
    )
    clock, of_duties = LoggedTime(met), bool(parts[0].scenario.fleet.duties)
    never = Meetings(None if of_duties else float(round(clock.span)))
    return tuple(_meetings(spells[n], clock, of_duties) if n in spells else never for n in ids), met


def _meetings(
    spells: list[tuple[float, float, Meetings]], clock: LoggedTime, of_duties: bool
) -> Meetings:
    """Join one vehicle's spells, each from its first meeting in a part to its last.

    Where two overlap, the meetings are taken to be the same ones, and the longer wait holds.
    """
    spells = sorted(spells, key=lambda each: each[:2])
    first, last = clock(np.array([each[:2] for each in spells]).T)
    away = first[1:] - np.maximum.accumulate(last)[:-1]
    counts = Counter(spells[0][2].stations)
    for (_, _, meetings), gap in zip(spells[1:], away, strict=True):
        own = Counter(meetings.stations)
        counts = counts | own if gap <= 0 else counts + own
    waits = [meetings.wait for _, _, meetings in spells]
    if not of_duties:
        waits += [first[0], clock.span - last.max(), *away]
    elif len({each[:2] for each in spells}) > 1:  # each part's own wait may span the other's hours
        waits = [min(waits), DAY - (last.max() - first[0]), *away]
    return Meetings(float(round(max(waits))), dict(counts.most_common()))
