"""What an import asks comes with answers that a form can offer, and each of them settles it."""

import pytest

import fleetcover
from fleetcover import InputError
from tests.producer.importer.fleets import HEADER, track

FIXES = HEADER + track((0, 48, 11), (60, 48.001, 11))
TWO_IDS = "a,b,time,lat,lon\n" + "".join(
    f"x{n % 2},y{n // 20},2025-03-03 08:{n:02},{48 + n / 1e4},11\n" for n in range(40)
)


def asked(*logs, **options):
    with pytest.raises(InputError) as raised:
        fleetcover.import_fleet(*logs, **options)
    return raised.value.question


@pytest.mark.parametrize(
    ("log", "tables", "words"),
    [
        (TWO_IDS.replace("a,b", "vehicle_id,vehicle id"), {}, "is the vehicle"),
        (HEADER + "a,03/04/2025 08:00,48,11\n", {}, "the day comes first"),
        (HEADER + "a,45000.5,48,11\n", {}, "they are a spreadsheet's days"),
        (HEADER + "a,2025-03-03 08:00,-122.4,37.7\n", {}, "'lon' is the latitude"),
        (FIXES, {"vehicles": "vehicle,alpha,beta\na,2,3\n"}, "'alpha' is the cost"),
        (FIXES, {"demand": "lat,lon,weight\n11,48,2\n"}, "'lon' is the latitude"),
    ],
)
def test_each_choice_settles_its_question(put, log, tables, words):
    log, tables = put("log.csv", log), {name: put("t.csv", text) for name, text in tables.items()}
    question = asked(log, **tables)
    assert words in question.choices[0].words and "--" not in question.doubt
    for choice in question.choices:
        assert fleetcover.import_fleet(log, **tables, **{choice.option: choice.value}).vehicles


@pytest.mark.parametrize("count", [1, 2])
def test_a_table_that_lacks_a_role_shows_its_columns_with_some_values(put, count):
    logs = [put(f"{n}.csv", "who,odd name,lat,lon\na,soon,48,11\n") for n in range(count)]
    table = asked(*logs).table
    assert (table.option, table.roles[:2]) == ("columns", ["vehicle", "time"])
    shown = [(column.name, column.heading, column.values) for column in table.columns[:2]]
    assert shown == [("who", "who", ["a"]), ("2", "odd name", ["soon"])]
