"""A plan as JSON or msgpack."""

from pathlib import Path

import msgspec

from fleetcover.common import files
from fleetcover.common.errors import InputError, check_version
from fleetcover.common.formats.checksum import sealed, unsealed
from fleetcover.common.model.plan import VERSION, Plan
from fleetcover.common.model.rules import Rules
from fleetcover.common.schema import convert

_ON_ONE_LINE = ("duties", "chosen_from", "trace", "stand_ins", "meetings")  # long, and for programs


def for_json(rules: Rules) -> Rules:
    """JSON has no infinity, and null would read back as the scenario's budget."""
    return rules.overridden_by(Rules(budget=1e300)) if rules.budget == float("inf") else rules


def plan_to_json(plan: Plan) -> str:
    replace = msgspec.structs.replace
    remedies = tuple(replace(each, rules=for_json(each.rules)) for each in plan.remedies)
    fields = msgspec.to_builtins(replace(plan, rules=for_json(plan.rules), remedies=remedies))
    bulk = {key: fields.pop(key) for key in _ON_ONE_LINE}
    lines = [msgspec.json.format(msgspec.json.encode(fields)).decode().removesuffix("\n}")]
    lines += [f'  "{key}": {msgspec.json.encode(value).decode()}' for key, value in bulk.items()]
    return ",\n".join(lines) + "\n}\n"


def save_plan(plan: Plan, path: files.PathLike) -> None:
    packed = files.format_of(path, (".json", ".msgpack")) == ".msgpack"
    files.write(path, sealed(plan) if packed else plan_to_json(plan))


def load_plan(path: files.PathLike) -> Plan:
    """Open a plan. One written by hand needs only `selected`."""
    path = Path(path)
    data = files.read_bytes(path)
    if path.suffix.lower() != ".msgpack":
        raw = files.parse_json(data, path)
    else:
        damaged = InputError(f"{path}: truncated or damaged; copy it or solve again")
        raw = unsealed(data, damaged)
    if not isinstance(raw, dict) or not isinstance(raw.get("selected"), list):
        raise InputError(f'{path}: not a plan; a plan has "selected", a list of vehicle ids')
    check_version(path, raw.get("version"), VERSION)
    raw["selected"] = [str(v) if isinstance(v, int) else v for v in raw["selected"]]
    return convert(raw, Plan, path)
