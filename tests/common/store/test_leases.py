"""The scripts against a real Redis, with the test in the workers' place."""

import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fleetcover.common.store import leases, sweeps
from fleetcover.common.store.connection import connect
from fleetcover.common.store.leases import Ticket, WorkerReport
from fleetcover.common.store.overview import read_overview
from fleetcover.common.store.progress import progress_of
from fleetcover.common.sweep.row import Outcome, Row
from fleetcover.producer.sweeps.sweep_file import read_sweep
from tests.processes import grid, until

pytestmark = pytest.mark.each_store
RUNS, LEASES = 40, "fleetcover:leases"
STEPS = ["claim", "claim", "commit", "commit", "keep", "charge", "cancel", "retry"]


@pytest.fixture(scope="module")
def store(shared_lab):
    return connect(shared_lab.store().url)


def submitted(store):
    store.redis.flushall()
    submission = read_sweep(grid(seeds=RUNS))
    sweeps.add_sweep(store, *submission, fresh=False)
    return submission.sweep


def claimed(store, ticket, lease_id, wanted, seconds, worker=""):
    return leases.claim(store, ticket, lease_id, {ticket.sweep: wanted}, seconds, worker)


def outcomes(lease, count, status="feasible"):
    runs = range(lease.first, min(lease.stop, lease.first + count))
    return [Outcome(Row(status, objective=float(run)), "greedy") for run in runs]


@given(
    st.lists(st.tuples(st.sampled_from(STEPS), st.integers(0, 9), st.integers(0, 9)), max_size=50)
)
@settings(max_examples=100)
def test_any_order_of_events_leaves_each_run_one_row_counted_once(store, steps):
    sweep, held = submitted(store), []
    ticket = Ticket(sweep.id, -1)
    for number, (step, which, count) in enumerate(steps):
        if step == "claim" and (claim := claimed(store, ticket, f"l{number}", count + 1, 60)):
            held.append(claim.lease)
        elif step == "cancel":
            sweeps.cancel_sweep(store, sweep.id)
            sweeps.add_sweep(store, sweep, {}, None, fresh=False)
        elif step == "retry":
            sweeps.retry_failed(store, sweep.id)
        elif step != "claim" and held:  # a lease stays in the list, to be settled late and twice
            lease = held[which % len(held)]
            done = outcomes(lease, count, "error" if which == 9 else "feasible")
            leases.settle(store, lease, done, step == "keep", "crash" * (step == "charge"))

    sweeps.cancel_sweep(store, sweep.id)
    sweeps.retry_failed(store, sweep.id)
    sweeps.add_sweep(store, sweep, {}, None, fresh=False)
    while claim := claimed(store, ticket, "last", RUNS, 60):
        leases.settle(store, claim.lease, outcomes(claim.lease, RUNS))
    progress = progress_of(store, sweep.id)
    assert (progress.state, progress.done, progress.failed) == ("done", RUNS, 0)
    assert [row.objective for row in sweeps.load_rows(store, sweep.id, range(RUNS))] == list(
        range(RUNS)
    )
    assert read_overview(store).counters.count("runs", "feasible", "greedy") == RUNS


def test_an_expired_range_comes_back_as_single_runs_and_only_a_lone_run_is_charged(store):
    ticket, report = Ticket(submitted(store).id, -1), WorkerReport("w", 1, "0")

    def expire():
        until(
            lambda: (
                leases.heartbeat(store, report, [], 0.6),
                not store.redis.hlen(LEASES),
            )[1]
        )

    assert claimed(store, ticket, "range", 5, 0.01).lease.stop == 5
    expire()
    alone = claimed(store, ticket, "alone", 5, 0.01)
    assert (alone.lease.stop, alone.failures) == (1, 0)
    expire()
    assert claimed(store, ticket, "again", 5, 60).failures == 1
    assert claimed(store, ticket, "next", 5, 60).failures == 0


def test_a_lease_that_its_living_worker_does_not_know_goes_back_uncharged(store):
    ticket, report = Ticket(submitted(store).id, -1), WorkerReport("w", 1, "0")
    claimed(store, ticket, "forgotten", 1, 0.01, worker="w")
    until(lambda: leases.heartbeat(store, report, [], 0.6) and not store.redis.hlen(LEASES))
    again = claimed(store, ticket, "again", 1, 60)
    assert (again.lease.first, again.failures) == (0, 0)


def test_after_a_silence_holders_get_time_to_renew(store):
    ticket = Ticket(submitted(store).id, -1)
    claimed(store, ticket, "held", 5, 0.01)
    time.sleep(0.05)
    leases.heartbeat(store, WorkerReport("other", 1, "0"), [], 15)
    assert leases.heartbeat(store, WorkerReport("holder", 1, "0"), ["held", "gone"], 15)[0] == {
        "gone"
    }
