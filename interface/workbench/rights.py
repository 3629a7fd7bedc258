"""Who may change what. Anyone reads every project, and any user may make plans in it."""

import logging

from fleetcover.access.rights import Caller
from fleetcover.common.errors import Forbidden, InputError
from fleetcover.workbench.records import PlanRecord, Project

LONGEST_NAME = 100

audit = logging.getLogger("fleetcover.changes")


def may_change(caller: Caller, thing: Project | PlanRecord) -> bool:
    return caller.is_admin or (caller.may_submit and caller.name == thing.owner)


def require_owner(caller: Caller, thing: Project | PlanRecord, verb: str) -> None:
    caller.require(caller.may_submit, verb)
    if not may_change(caller, thing):
        kind = "project" if isinstance(thing, Project) else "plan"
        raise Forbidden(
            f"this {kind} belongs to {thing.owner}, so {caller.name} cannot {verb}; ask an admin"
        )


def checked_name(given: str) -> str:
    """Return a project's or a plan's name, with plain spaces."""
    name = " ".join(given.split())
    shown = name.replace("\u200c", "").replace("\u200d", "")  # some scripts need these joiners
    if not (shown.isprintable() and shown and len(name) <= LONGEST_NAME):
        raise InputError(
            f"name: {given[:40]!r} is not allowed; give 1 to {LONGEST_NAME} printable characters"
        )
    return name
