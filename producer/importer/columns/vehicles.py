"""Finds the vehicle's column: the one under which the fixes join into tracks."""

from typing import NamedTuple

import numpy as np
import polars as pl

from fleetcover.common.arrays import Floats, Longs
from fleetcover.common.errors import InputError
from fleetcover.common.quantities import DAY
from fleetcover.producer.importer.columns.hints import Hint, Level, as_vehicle, looks_like_an_id
from fleetcover.producer.importer.columns.sample import Sample
from fleetcover.producer.importer.columns.tracks import MANY_JUMPS, Positions, Tracks
from fleetcover.producer.importer.time.parsing import EPOCH_UNITS

MIN_STEPS = 8  # to call a reading wrong by its jumps alone
_MEASURED = r"^[-+]?\d*[.,]\d*[1-9]\d*$|\d:\d\d|^\d{4}-\d\d-\d\d$|^POINT"
_MOMENT = (
    r"^\d{1,4}[-/.]?\d\d?[-/.]?\d{1,4}[T ]+\d\d?:\d\d"
    r"|^20[0-3]\d[01]\d[0-3]\dT?[0-2]\d[0-5]\d[0-5]\dZ?$"
)
_UNIT = r"(?i)^(pp[mb]|[uµμm]g/m.*|°[CF]|%|km/h|mph|m/s|dBA?|hPa)$"


class VehicleChoice(NamedTuple):
    column: int | None  # None where each file is a vehicle
    hint: Hint
    tracks: Tracks


def groups_under(sample: Sample, column: int | None) -> Longs:
    """Return a number for each row's vehicle, if this column holds the ids. None is the file."""
    if column is None:
        return sample.file
    return sample.texts(column).rank("dense").cast(pl.Int64).fill_null(-1).to_numpy()


def candidates(sample: Sample, free: list[int], time: Floats | None = None) -> list[int]:
    """Return the columns that may hold ids.

    Measurements and row counters are left out, unless their heading suggests a vehicle. Times are
    left out under any heading. `time` is the rows' own, in seconds, where it is known.
    """

    def may_be(column: int) -> bool:
        level = as_vehicle(sample.heading(column))[0]
        if level >= Level.LIKELY:
            return level == Level.SURE or not sample.mostly(column, _UNIT)
        texts, numbers = sample.texts(column), sample.numbers(column)
        counts_rows = sample.height > 3 and (numbers.diff() == 1).sum() > 0.9 * (sample.height - 1)
        is_filled = texts.count() > sample.height / 2
        return is_filled and not counts_rows and not sample.mostly(column, _MEASURED)

    return [column for column in free if may_be(column) and not _holds_times(sample, column, time)]


def _holds_times(sample: Sample, column: int, time: Floats | None) -> bool:
    """Return whether a column has dates with a time, or numbers that stay near the rows' times."""
    if sample.mostly(column, _MOMENT):
        return True
    if time is None or not sample.mostly(column, r"^\d{9}"):
        return False
    numbers = sample.numbers(column).to_numpy()
    near = (np.abs(numbers / unit - time) < DAY for unit in EPOCH_UNITS.values())
    return any(each.mean() > 0.9 for each in near)


def fitting(
    sample: Sample, columns: list[int], points: Positions, time: Floats
) -> list[VehicleChoice]:
    """Return the choices that no other beats, the likeliest by its heading first."""
    hints: dict[int | None, Hint] = {c: as_vehicle(sample.heading(c)) for c in columns}
    hints[None] = (Level.NONE, 0)
    choices = [
        VehicleChoice(column, hint, Tracks.of(points, groups_under(sample, column), time))
        for column, hint in hints.items()
    ]
    unbeaten = [each for each in choices if not any(_beats(other, each) for other in choices)]
    best = unbeaten or [min(choices, key=lambda each: each.tracks.charge.sum())]
    return sorted(best, key=lambda each: each.hint, reverse=True)


def _beats(one: VehicleChoice, other: VehicleChoice) -> bool:
    """Return whether one choice rules out another. A surer heading needs more evidence."""
    if one is other or not one.tracks.beats(other.tracks):
        return False
    own, theirs = one.hint[0], other.hint[0]
    if own >= theirs or (own, theirs) == (Level.NONE, Level.LIKELY):
        return True
    if one.column is None or not one.tracks.are_joined:
        return theirs == Level.NONE and one.tracks.exposes(other.tracks)
    is_broken = other.tracks.jump_share > MANY_JUMPS or other.tracks.steps < one.tracks.steps / 10
    if own == Level.AGAINST and theirs > Level.NONE:
        return is_broken
    return is_broken or one.tracks.exposes(other.tracks)


def vehicle_among(sample: Sample, choices: list[VehicleChoice]) -> VehicleChoice:
    """Return the choice that the headings or the rows single out, or ask the user."""
    first = choices[0]
    if first.hint[0] >= Level.LIKELY:
        rivals = [each for each in choices if each.hint == first.hint and not _alike(each, first)]
        if first.hint[0] == Level.LIKELY and len(np.unique(first.tracks.group)) == 1:
            rivals += _other_ids(sample, choices, first)
        if rivals:
            or_by_file = ["--by file"] if any(each.column is None for each in rivals) else []
            raise _ask(sample, [first, *rivals], *or_by_file)
        return first

    by_file = next((each for each in choices if each.column is None), None)
    columns = [each for each in choices if each.column is not None]
    unnamed = [each for each in columns if each.hint[0] == Level.NONE]
    stands_out = len(columns) == 1 or (columns and columns[0].column == 0)
    if by_file and not sample.dialect.header and stands_out:
        chosen = columns[0]
    elif by_file:
        named = [each for each in columns if each.hint[1]]  # a driver or a call sign, and no better
        doubts = [each for each in unnamed if _rivals_the_file(sample, each, by_file)]
        if doubts:
            raise _ask(sample, doubts, "--by file, if each file is one vehicle")
        chosen = named[0] if named else by_file
    else:
        most_steps = max(each.tracks.steps for each in choices)
        joining = [each for each in unnamed if each.tracks.steps >= most_steps / 2]
        likeliest = joining or [each for each in columns if each.hint[1]][:1] or columns
        if len(likeliest) > 1 or likeliest[0].hint == (Level.AGAINST, 0):
            raise _ask(sample, likeliest)
        chosen = likeliest[0]
    if chosen.tracks.jump_share > MANY_JUMPS and chosen.tracks.steps >= MIN_STEPS:
        raise InputError(
            f"{sample.name}: under no column do the rows join into tracks that a vehicle could "
            f"drive at {sample.options.movement.max_speed:g} km/h; name the vehicle with "
            f"--columns vehicle=…, or give --by file if the file is one vehicle all the same"
        )
    return chosen


def _other_ids(
    sample: Sample, choices: list[VehicleChoice], first: VehicleChoice
) -> list[VehicleChoice]:
    """Return the files or other ids as rivals to a vague column of one value, such as "Track"."""
    others = [each for each in choices if each.hint[0] >= Level.NONE and not _alike(each, first)]
    return [o for o in others if o.column is None or looks_like_an_id(sample.heading(o.column))]


def _alike(one: VehicleChoice, other: VehicleChoice) -> bool:
    return bool((one.tracks.before == other.tracks.before).all())


def _rivals_the_file(sample: Sample, choice: VehicleChoice, by_file: VehicleChoice) -> bool:
    """Return whether a column is placed or headed like an id, or splits a file into tracks."""
    assert choice.column is not None
    if choice.column == 0 or looks_like_an_id(sample.heading(choice.column)):
        return True
    return not _alike(choice, by_file) and choice.tracks.steps >= by_file.tracks.steps / 2


def _ask(sample: Sample, choices: list[VehicleChoice], *other_ways: str) -> InputError:
    roles = [{"vehicle": each.column} for each in choices if each.column is not None]
    return sample.ambiguous("vehicle", roles, *other_ways)
