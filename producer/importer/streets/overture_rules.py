"""The schema of Overture's road segments, and its rules as OpenStreetMap's tags.

A rule holds within its scope: a part of the segment, a heading, some modes. Of several rules that
hold, the last one counts.
"""

from collections.abc import Sequence
from typing import Literal, TypeVar

from msgspec import Struct, field

from fleetcover.producer.importer.streets import roads

Heading = Literal["forward", "backward"]
Share = float  # of a segment's length, from its start

_ALL = {"vehicle", "motor_vehicle"}
_NOT_PUBLIC = {"as_private", "as_employee", "to_farm", "for_forestry"}
_NOT_BUILT = {"is_under_construction", "is_abandoned"}


class When(Struct, frozen=True):
    heading: Heading | None = None
    mode: list[str] | None = None
    using: list[str] | None = None
    recognized: list[str] | None = None
    during: str | None = None
    vehicle: list[object] | None = None  # limits of size and weight


class Rule(Struct, frozen=True, kw_only=True):
    between: tuple[Share, Share] | None = None
    when: When | None = None

    @property
    def scope(self) -> When:
        return self.when or When()

    @property
    def users(self) -> set[str]:
        """The purposes and the statuses to which the rule is limited."""
        return {*(self.scope.using or ()), *(self.scope.recognized or ())}

    def binds(self, mode: str) -> bool:
        """Return whether it holds for all vehicles of a mode, at all times."""
        scope = self.scope
        is_of_mode = not scope.mode or not {mode, *_ALL}.isdisjoint(scope.mode)
        return is_of_mode and not (scope.during or scope.vehicle)


class Access(Rule, frozen=True):
    access_type: Literal["allowed", "denied", "designated"]


class Speed(Struct, frozen=True):
    value: float
    unit: str = "km/h"


class SpeedLimit(Rule, frozen=True):
    max_speed: Speed | None = None


class RoadFlags(Rule, frozen=True):
    values: list[str] | None = None


class Subclass(Rule, frozen=True):
    value: str | None = None


class Transition(Struct, frozen=True):
    connector_id: str
    segment_id: str


class Prohibited(Rule, frozen=True):
    sequence: list[Transition]
    final_heading: Heading


class Connector(Struct, frozen=True):
    connector_id: str
    at: Share


class Names(Struct, frozen=True):
    primary: str | None = None


R = TypeVar("R", bound=Rule)


class Segment(Struct, frozen=True):
    id: str | int | None = None
    subtype: str | None = None
    kind: str | None = field(name="class", default=None)
    subclass: str | None = None
    names: Names | None = None
    connectors: list[Connector] | None = None
    subclass_rules: list[Subclass] | None = None
    access_restrictions: list[Access] | None = None
    speed_limits: list[SpeedLimit] | None = None
    road_flags: list[RoadFlags] | None = None
    prohibited_transitions: list[Prohibited] | None = None

    @property
    def cuts(self) -> list[Share]:
        """The places at which a rule begins or ends, with the segment's own ends."""
        lists = self.subclass_rules, self.access_restrictions, self.speed_limits, self.road_flags
        ends = (end for rules in lists for rule in rules or () for end in rule.between or ())
        return sorted({0.0, 1.0, *(end for end in ends if 0 < end < 1)})

    def tags_at(self, place: Share) -> dict[str, str]:
        """Return the tags that say the same of a place on the segment."""

        def here(rules: Sequence[R] | None) -> list[R]:
            return [
                r for r in rules or () if not r.between or r.between[0] <= place <= r.between[1]
            ]

        flags = {flag for rule in here(self.road_flags) for flag in rule.values or ()}
        if self.subtype not in (None, "road") or flags & _NOT_BUILT:
            return {}
        subclass = self.subclass or next((r.value for r in here(self.subclass_rules)), None) or ""
        kind = "road" if self.kind in (None, "unknown") else str(self.kind)
        is_link = subclass == "link" and f"{kind}_link" in roads.SPEEDS
        tags = {"highway": f"{kind}_link" if is_link else kind, "service": subclass}
        for rule in here(self.speed_limits):
            if rule.max_speed and rule.binds("car"):
                tags["maxspeed"] = f"{rule.max_speed.value:g} {rule.max_speed.unit}"
        access = here(self.access_restrictions)
        tags["motorcar"], tags["oneway"] = _access_of(access, "car")
        tags["bus"], tags["oneway:bus"] = _access_of(access, "bus")
        return tags


def _access_of(rules: list[Access], mode: str) -> tuple[str, str]:
    """Return a mode's tags of access and of `oneway`.

    A rule that names no heading opens no heading that another has closed, since the rules are
    made from tags, where a bus lane leaves a one-way street one-way.
    """
    access, is_closed = "", {"forward": False, "backward": False}
    for rule in (rule for rule in rules if rule.binds(mode)):
        is_denied, heading = rule.access_type == "denied", rule.scope.heading
        if heading and not rule.users:
            is_closed[heading] = is_denied
        elif heading or (is_denied and rule.users):
            continue
        elif is_denied or (rule.users and rule.users <= _NOT_PUBLIC):
            access = "no"
        else:
            access = "designated" if mode in (rule.scope.mode or ()) else ""
    if all(is_closed.values()):
        return "no", "no"
    return access, "yes" if is_closed["backward"] else "-1" if is_closed["forward"] else "no"
