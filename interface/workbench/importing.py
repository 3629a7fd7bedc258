"""What users do with a project and its files: begin it, fill it, import it, and delete it."""

import shutil
import threading
from contextlib import suppress
from functools import partial
from typing import Any

import msgspec

from fleetcover.access.rights import Caller
from fleetcover.common.errors import Conflict, FleetcoverError, Forbidden, InputError, listed
from fleetcover.producer.example.town_files import FILES
from fleetcover.workbench import planning
from fleetcover.workbench.engine.holding import load_kernels
from fleetcover.workbench.engine.reading import import_files
from fleetcover.workbench.engines import Haste
from fleetcover.workbench.jobs import Job, Subject
from fleetcover.workbench.layout import ImportFolder
from fleetcover.workbench.options import checked_import_options, with_files
from fleetcover.workbench.projects import now
from fleetcover.workbench.records import FleetFacts, Import, PlanRecord, Project, Role, Work
from fleetcover.workbench.rights import audit, checked_name, require_owner
from fleetcover.workbench.uploads import Incoming, paths_for, take_out, unlink_all
from fleetcover.workbench.workbench import Workbench

EXAMPLE: dict[str, Role] = {
    **dict.fromkeys(("monday.csv", "tuesday.csv", "wednesday.csv", "thursday.csv"), "logs"),
    "streets.geojson": "streets",
    "districts.geojson": "districts",
    "prices.csv": "vehicles",
    "stations.csv": "stations",
}
EXAMPLE_LIMIT = 10**8  # bytes; the service's own limit is for uploads


def add_project(bench: Workbench, caller: Caller, name: str) -> Project:
    caller.require(caller.may_submit, "begin a project")
    project = bench.projects.add(checked_name(name), caller.name)
    audit.info("%s began the project %s", caller.name, project.id)
    return project


def add_example(bench: Workbench, caller: Caller) -> Project:
    """Begin a project with the invented town's files, and import them."""
    project = add_project(bench, caller, "Example town")
    for name, role in EXAMPLE.items():
        with Incoming(bench.projects.root, name, EXAMPLE_LIMIT) as incoming:
            incoming.finish(FILES[name]().encode())
            add_file(bench, caller, project.id, role, incoming)
    return start_import(bench, caller, project.id, {})


def rename_project(bench: Workbench, caller: Caller, project_id: str, name: str) -> Project:
    with bench.projects.changing(project_id) as project:
        require_owner(caller, project, "rename it")
        project.name = checked_name(name)
    return project


def delete_project(bench: Workbench, caller: Caller, project_id: str) -> None:
    with bench.projects.lock:
        project = bench.projects[project_id]
        require_owner(caller, project, "delete it")
        others = sorted({plan.owner for plan in project.named_plans} - {caller.name})
        if others and not caller.is_admin:
            raise Forbidden(
                f"this project has plans of {listed(others)}, so {caller.name} cannot delete it; "
                f"ask an admin"
            )
        bench.projects.forget(project_id)
    folder = bench.projects.folder(project_id).root
    bench.jobs.cancel_all(project_id)
    bench.engines.stop_under(folder)
    shutil.rmtree(folder, ignore_errors=True)
    audit.info("%s deleted the project %r, %s", caller.name, project.name, project_id)


def require_open(caller: Caller, project: Project) -> None:
    """Refuse a change to the files, if they are another's or are being read."""
    require_owner(caller, project, "change its files")
    if project.is_importing:
        raise Conflict("the files are being imported; wait for that, or cancel it")


def add_file(
    bench: Workbench, caller: Caller, project_id: str, role: Role, incoming: Incoming
) -> Project:
    with bench.projects.changing(project_id) as project:
        require_open(caller, project)
        incoming.place(role, project.files, bench.projects.folder(project_id).files)
    return project


def remove_file(
    bench: Workbench, caller: Caller, project_id: str, role: Role, name: str | None
) -> Project:
    """Remove one file, or without a name all of a role. Earlier imports and their plans stay."""
    with bench.projects.changing(project_id) as project:
        require_open(caller, project)
        names = take_out(project.files, role, name)
        bench.projects.afterwards(
            partial(unlink_all, bench.projects.folder(project_id).files, names)
        )
        if all(each.role != role for each in project.files.values()):
            _forget_options_for(role, project.options)
        if project.importing and project.importing.state != "done":
            project.importing = None  # its error may have been about this file
    return project


def _forget_options_for(role: Role, options: dict[str, Any]) -> None:
    """The next file in this role may well have other columns."""
    for name in list(options):
        if name.startswith(f"{role}_") or (role, name) == ("logs", "columns"):
            del options[name]


def start_import(
    bench: Workbench, caller: Caller, project_id: str, options: dict[str, Any]
) -> Project:
    with bench.projects.changing(project_id) as project:
        require_open(caller, project)
        if not paths_for("logs", project.files):
            raise Conflict("this project has no logs and no timetable yet; add some first")
        project.options, project.importing = checked_import_options(options), Work()
        project.imports_begun += 1
        bench.jobs.start(Subject(project_id, "import"), partial(_import, bench, caller, project))
    return project


def cancel_import(bench: Workbench, caller: Caller, project_id: str) -> Project:
    with bench.projects.changing(project_id) as project:
        require_owner(caller, project, "cancel its import")
        bench.jobs.cancel(Subject(project_id, "import"), project)
    return project


def _import(bench: Workbench, caller: Caller, asked: Project, job: Job) -> None:
    bench.projects.remove_strays(asked.id)
    number, folder = asked.imports_begun, bench.projects.folder(asked.id)
    logs, out = paths_for("logs", asked.files), folder.imported(number)
    options = {"name": asked.name} | with_files(asked.options, asked.files)
    threading.Thread(target=_warm_up, args=(bench, out), daemon=True).start()
    findings, fleet = bench.read_apart(
        job, "Importing the files", import_files, folder.files, logs, options, out
    )
    imported = Import(number, options["name"], now(), asked.files, asked.options, findings, fleet)
    job.show("Choosing a first plan")
    first = _first_draft(bench, caller, bench.projects[asked.id], imported)
    with job.changing() as project:
        project.imports.append(imported)
        project.importing = Work("done", "Importing the files")
        planning.add_draft(bench, project, first)
        bench.projects.afterwards(job.cancelled.set)  # it has nothing more to say
    bench.projects.remove_strays(asked.id)


def _warm_up(bench: Workbench, folder: ImportFolder) -> None:
    with suppress(FleetcoverError):  # the first plan meets the same trouble, and reports it
        bench.engines.call(load_kernels, folder, haste=Haste.NOW)


def _first_draft(
    bench: Workbench, caller: Caller, project: Project, imported: Import
) -> PlanRecord:
    """Keep the rules of the last plan, where they fit. Its cells may now be other places."""
    draft = partial(planning.draft_of, bench, caller, project, imported)
    earlier = planning.latest_plan(project, caller)
    if earlier and _count_alike(project.imports[-1].fleet, imported.fleet):
        with suppress(InputError):
            return draft(msgspec.structs.replace(earlier.rules, require=None))
    return draft(planning.usual_rules(imported.fleet))


def _count_alike(*fleets: FleetFacts) -> bool:
    """Return whether a budget means the same for these."""
    return len({(fleet.noun, fleet.is_priced, fleet.roster_days) for fleet in fleets}) == 1
