import pickle
from datetime import date, datetime, timedelta, timezone

import numpy
import pytest

import synopsis

QUERY = "SELECT day, name, COUNT(*) AS n, MAX(ts) AS latest, price > 1 AS dear FROM t GROUP BY day, name, dear"


@pytest.fixture
def shop(warehouse):
    warehouse.execute("create table t (id key, name filter, day date filter, ts timestamp filter, price float filter)")
    rows = {
        "id": [1, 2, 3],
        "name": ["é", "é", None],
        "day": [date(2026, 3, 1), date(2026, 3, 1), None],
        "ts": [datetime(2026, 3, 1, 8), datetime(2026, 3, 1, 9, 0, 0, 5), None],
        "price": [1.5, 2.0, None],
    }
    warehouse.roll_in("t", rows, partition="p")
    return warehouse


def test_rows_are_typed(shop):
    rows = shop.select(QUERY)
    latest = datetime(2026, 3, 1, 9, 0, 0, 5)
    assert [column.type for column in rows.columns] == ["date", "text", "int", "timestamp", "boolean"]
    assert rows[0] == {
        "day": date(2026, 3, 1),
        "name": "é",
        "n": synopsis.Estimate(2, 2, 2, True),
        "latest": synopsis.Estimate(latest, latest, latest, True),
        "dear": True,
    }
    assert [(answer.each, answer.estimate) for answer in shop.query(QUERY)] == [("2026-03-01", 2), (None, 1)]


def test_rows_become_a_frame_in_one_call(shop):
    rows = shop.select(QUERY)
    names = [
        "day",
        "name",
        "n",
        "n_low",
        "n_high",
        "n_exact",
        "latest",
        "latest_low",
        "latest_high",
        "latest_exact",
        "dear",
    ]
    frame = rows.to_pandas()
    assert list(frame.columns) == rows.to_arrow().column_names == rows.to_polars().columns == names
    assert frame["n"].tolist() == [2, 1] and frame["day"].isna().tolist() == [False, True]
    assert rows.to_arrow(intervals=False).to_pylist()[0]["day"] == rows.to_polars()["day"][0] == date(2026, 3, 1)
    assert shop.select(QUERY + " LIMIT 0").to_pandas().dtypes.equals(frame.dtypes)
    assert shop.execute("t[$p].id for each p in t")[0].to_pandas().loc[0, ["p", "distinct"]].tolist() == ["p", 3]
    assert shop.execute("show tables")[0].to_pandas()["name"].tolist() == ["t"]


def test_parameters_are_data(shop):
    prepared = shop.prepare("SELECT COUNT(*) AS n FROM t WHERE ts >= $1 AND id <> $2")
    assert prepared.parameters == ["timestamp", "int"]
    berlin = datetime(2026, 3, 1, 10, tzinfo=timezone(timedelta(hours=1)))
    for given, count in [((berlin, 1), 1), ((numpy.datetime64("2026-03-01"), numpy.int32(7)), 2), ((None, 1), 0)]:
        assert prepared.select(given)[0]["n"].estimate == count
    assert shop.query("rows(t[where name = $1])", ["'); drop table t; --"]).estimate == 0
    with pytest.raises(synopsis.BadInputError, match=r"\$1 is a list"):
        prepared.select([[1], 2])
    with pytest.raises(synopsis.DeniedError):
        shop.select("drop table t")


def test_errors_have_fields_and_name_keywords(shop, tmp_path):
    with pytest.raises(synopsis.NotFoundError) as caught:
        shop.select("SELECT 1,\n  SUM(prize) FROM t")
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.code, error.place, error.hint) == ("not_found", synopsis.Place("", 2, 7), 'did you mean "price"?')
    assert error.cause == 'table "t" has no column "prize"'
    (tmp_path / "u.csv").write_text("a,b\n1,NA\n2,3\n")
    assert 'give null="NA"' in shop.roll_in("u", tmp_path / "u.csv").notes[0]
    with pytest.raises(synopsis.ConflictError, match="give replace=True or append=True"):
        shop.roll_in("u", tmp_path / "u.csv")


def test_upkeep(shop, tmp_path):
    shop.roll_in("u", {"t_id": [1, 2, 2, 3]}, partition="p")
    profile = shop.profile()
    assert [(c.table, c.column) for c in profile.columns if c.likely_key] == [("t", "id")]
    assert [(o.source.column, o.target.column) for o in profile.overlaps if o.likely_foreign_key] == [("t_id", "id")]
    assert len(shop.profile("u").columns) == 1
    assert shop.verify().records > 0 and not shop.verify().damage
    assert {metric.name: metric.value for metric in shop.stats()}["synopsis_rows"] == 7
    shop.backup(tmp_path / "copy")
    with synopsis.open(tmp_path / "copy", read_only=True) as copy:
        assert copy.query("u.t_id").estimate == 3


def test_a_timedelta_is_an_interval(warehouse):
    span = timedelta(days=-1, hours=2, microseconds=5)
    rows = warehouse.select("select timestamp '2026-03-02' + $1 as later", [span])
    assert rows[0]["later"] == datetime(2026, 3, 2) + span


def test_query_does_not_drop_rows_that_have_no_figure(warehouse):
    with pytest.raises(synopsis.BadInputError, match="use select"):
        warehouse.query("select 'text'")


def test_a_text_parameter_orders_an_auto_column_as_the_number_or_time_that_it_spells(warehouse):
    columns = {"x": [10.5, 4.5, 20.25], "ts": [datetime(2026, 3, day, 12) for day in (1, 2, 3)]}
    warehouse.roll_in("t", columns, partition="p", filter=["x", "ts"])
    assert warehouse.query("select count(*) from t where x > $1", ["5"]).estimate == 2
    assert warehouse.query("select count(*) from t where $1 <= ts", ["2026-03-02T12:00:00"]).estimate == 2
