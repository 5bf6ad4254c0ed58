"""A value is the same whichever way it comes, or its column is refused."""

import datetime as dt
import shutil
import sqlite3
import uuid
from collections import namedtuple
from decimal import Decimal
from zoneinfo import ZoneInfo

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import synopsis

IDS = [uuid.UUID(int=n * 0x1234567890ABCDEF1234567) for n in (1, 2, 3)]


def exact(warehouse, query, parameters=()):
    answer = warehouse.query(query, parameters)
    assert answer.exact, answer.notes
    return answer.estimate


def roll_text(warehouse, tmp_path, table, texts, **options):
    (tmp_path / "p.csv").write_text("x\n" + "".join(f"{text}\n" for text in texts))
    return warehouse.roll_in(table, tmp_path / "p.csv", **options)


def uuid_parquet(path, ids, column="x"):
    values = ", ".join(f"('{each}'::UUID)" for each in ids)
    duckdb.sql(f"COPY (SELECT {column} AS x FROM (VALUES {values}) t(x)) TO '{path}'")
    return path


CASES = {
    "uuid in parquet": (lambda folder: uuid_parquet(folder / "u.parquet", IDS), IDS),
    "uuids in a parquet list": (lambda folder: uuid_parquet(folder / "u.parquet", IDS, "[x]"), IDS),
    "uuid in duckdb": (lambda _: duckdb.sql(f"SELECT '{IDS[0]}'::UUID AS x"), IDS[:1]),
    "uuid in pandas": (lambda _: pd.DataFrame({"x": IDS}), IDS),
    "uuid in a pandas category": (lambda _: pd.DataFrame({"x": pd.Categorical(IDS)}), IDS),
    "uuid in polars": (
        lambda _: pl.DataFrame({"x": pl.Series([uuid.UUID(str(i)) for i in IDS * 33], dtype=pl.Object)}),
        IDS,
    ),
    "whole decimals": (lambda _: {"x": pa.array(map(Decimal, "123"), pa.decimal128(38, 2))}, [1, 2, 3]),
    "decimals": (lambda _: duckdb.sql("SELECT 1.5::DECIMAL(9, 3) AS x"), [1.5]),
    "hugeint": (lambda _: duckdb.sql(f"SELECT {2**100}::HUGEINT AS x"), [2**100]),
    "wide integers": (lambda _: pd.DataFrame({"x": [2**70, 2**70 + 1, 5]}), [2**70, 2**70 + 1, 5]),
    "months": (lambda _: pd.DataFrame({"x": pd.period_range("1969-12", periods=2, freq="M")}), ["1969-12", "1970-01"]),
    "nanoseconds": (
        lambda _: {"x": pa.array(range(1, 10), pa.timestamp("ns"))},
        [f"1970-01-01 00:00:00.00000000{n}" for n in range(1, 10)],
    ),
    "mixed objects": (lambda _: pd.DataFrame({"x": [1, "a", 2.5, True, None]}), [1, "a", 2.5, "true"]),
    "dates among times": (
        lambda _: {"x": [dt.date(2026, 3, 1), dt.datetime(2026, 3, 1, 8, 30)]},
        ["2026-03-01", "2026-03-01 08:30:00"],
    ),
    "lists in pandas": (
        lambda _: pd.DataFrame({"x": [["red", "blue"], [], None, ["blue", "a"]]}),
        ["red", "blue", "a"],
    ),
    "lists in polars": (lambda _: pl.DataFrame({"x": [[1, 2], [2, None]]}), [1, 2]),
    "lists in duckdb": (lambda _: duckdb.sql("SELECT [1, 2]::INTEGER[2] AS x"), [1, 2]),
    "dictionaries": (lambda _: [{"y": 1}, {"x": "a", "y": 2}, {"x": 7}], ["a", 7]),
    "named tuples": (lambda _: map(namedtuple("Row", "x y"), [1, 2], "ab"), [1, 2]),
    "frames one by one": (lambda _: (pd.DataFrame({"x": [n, n + 1]}) for n in range(3)), range(4)),
    "a cursor": (lambda _: sqlite3.connect(":memory:").execute("SELECT 1 AS x UNION SELECT 'a'"), [1, "a"]),
    "a column named scanner": (lambda _: duckdb.sql("SELECT 1 AS scanner, 2 AS x, 3 AS fetchmany"), [2]),
}


@pytest.mark.parametrize("case", CASES)
def test_values_match_their_text(warehouse, tmp_path, case):
    make, texts = CASES[case]
    warehouse.roll_in("typed", make(tmp_path), partition="p")
    roll_text(warehouse, tmp_path, "written", texts)
    assert exact(warehouse, "typed.x") == exact(warehouse, "typed.x & written.x") == len(texts)


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"odd": [object()], "x": [1]}),
        pd.DataFrame({"odd": pd.period_range("2026-01-01", periods=1, freq="Q"), "x": [1]}),
        pl.DataFrame({"odd": pl.Series([object()], dtype=pl.Object), "x": [1]}),
        pa.table({"odd": pa.array([[("a", 1)]], pa.map_(pa.string(), pa.int8())), "x": [1]}),
        [{"odd": 1j, "x": 1}],
    ],
)
def test_a_column_without_a_reading_is_refused_only_if_wanted(warehouse, frame):
    with pytest.raises(synopsis.BadInputError, match="odd"):
        warehouse.roll_in("t", frame, partition="p")
    assert warehouse.roll_in("t", frame, partition="p", only="x").rows == 1


def test_floats_that_lost_digits_are_said_to(warehouse):
    ids = pd.DataFrame({"x": [10**17 + 1, 10**17 + 2, None]})
    assert "digits" in " ".join(warehouse.roll_in("t", ids, partition="p").notes)
    assert "digits" in " ".join(warehouse.query("t.x").notes)


def test_padded_text_and_typed_decimals_are_not_silently_apart(warehouse, tmp_path):
    roll_text(warehouse, tmp_path, "written", ["1.50", "2.25"])
    warehouse.roll_in("typed", {"x": [Decimal("1.50"), Decimal("2.25")]}, partition="p")
    answer = warehouse.query("typed.x & written.x")
    assert not answer.exact
    assert (answer.low, answer.high) == (0, float("inf"))


def test_a_stream_is_read_on_the_callers_thread(warehouse):
    rows = sqlite3.connect(":memory:").execute(
        "WITH RECURSIVE t(x) AS (SELECT 1 UNION ALL SELECT x + 1 FROM t LIMIT 100000) SELECT x % 1000 FROM t"
    )
    batches = (pa.record_batch({"x": [row[0] for row in some]}) for some in iter(lambda: rows.fetchmany(500), []))
    reader = pa.RecordBatchReader.from_batches(pa.schema({"x": pa.int64()}), batches)
    assert warehouse.roll_in("t", reader, partition="p", threads=4).rows == 100_000
    assert exact(warehouse, "t.x") == 1000


def test_parameters_keep_their_zone_and_digits(warehouse, tmp_path):
    roll_text(warehouse, tmp_path, "t", ["2026-07-01 12:00:00"], filter="x", time_zone="Europe/Berlin")
    for moment in (dt.datetime(2026, 7, 1, 12), dt.datetime(2026, 7, 1, 19, tzinfo=ZoneInfo("Asia/Tokyo"))):
        assert exact(warehouse, "rows(t[where x = $1])", [moment]) == 1
    roll_text(warehouse, tmp_path, "u", ["12345678901234567.01", "12345678901234567.02"], filter="x")
    assert exact(warehouse, "rows(u[where x > $1])", [Decimal("12345678901234567.01")]) == 1


def test_sparks_old_timestamps_reach_the_calendars_end(warehouse, tmp_path):
    moments = pa.array([dt.datetime(9999, 12, 31), dt.datetime(1500, 1, 1, 23, 30)], pa.timestamp("us"))
    path = tmp_path / "old.parquet"
    pq.write_table(pa.table({"ts": moments}), path, use_deprecated_int96_timestamps=True, store_schema=False)
    assert warehouse.roll_in("t", path, partition_by="day(ts)").partitions == ["1500-01-01", "9999-12-31"]
    assert warehouse.roll_in("u", path, partition_by="day(ts)", time_zone="Asia/Tokyo").partitions[0] == "1500-01-02"


def write_part(folder, values):
    folder.mkdir(parents=True)
    pq.write_table(pa.table({"x": values}), folder / "part.parquet")


def test_folders_keep_their_names_and_links(warehouse, tmp_path):
    write_part(tmp_path / "hive/zip=00501", [1])
    write_part(tmp_path / "hive/zip=501", [2])
    write_part(tmp_path / "hive/zip=__HIVE_DEFAULT_PARTITION__", [3])
    write_part(tmp_path / "elsewhere", [4])
    (tmp_path / "hive/zip=7").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "hive/latest").symlink_to(tmp_path / "hive/zip=501")
    (tmp_path / "elsewhere/back").symlink_to(tmp_path / "hive")
    assert warehouse.roll_in("t", tmp_path / "hive").rows == 4
    assert exact(warehouse, "t.zip") == 3
    (tmp_path / "hive/zip=8").symlink_to(tmp_path / "gone")
    with pytest.raises(synopsis.NotFoundError, match="zip=8"):
        warehouse.roll_in("u", tmp_path / "hive")


@pytest.mark.parametrize(("log", "kind"), [("_delta_log/0.json", "Delta"), ("metadata/v1.metadata.json", "Iceberg")])
def test_a_table_with_a_log_is_refused(warehouse, tmp_path, log, kind):
    write_part(tmp_path / "lake/table/data/day=1", [1])
    (tmp_path / "lake/table" / log).parent.mkdir()
    (tmp_path / "lake/table" / log).write_text("{}")
    for folder in ("lake", "lake/table", "lake/table/data/day=1"):
        with pytest.raises(synopsis.BadInputError, match=kind):
            warehouse.roll_in("t", tmp_path / folder)


def test_an_address_is_not_made_a_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(synopsis.BadInputError, match="tcp://localhost:7433"):
        synopsis.open("localhost:7433")
    with synopsis.open("./localhost:7433") as warehouse:
        assert warehouse.roll_in("t", {"x": [1]}, partition="p").rows == 1


def test_unrelated_ids_are_no_foreign_keys(warehouse):
    for table, rows in (("actor", 200), ("customer", 599), ("city", 600)):
        warehouse.roll_in(table, {f"{table}_id": range(1, rows + 1)}, partition="p")
    warehouse.roll_in("rental", {"customer_id": [n % 500 + 1 for n in range(2000)]}, partition="p")
    found = [overlap for overlap in warehouse.profile().overlaps if overlap.likely_foreign_key]
    assert [(each.source.table, each.target.table) for each in found] == [("rental", "customer")]


@pytest.fixture
def released(root, tmp_path):
    """Of format 1, with UUIDs in t[old].word that are hashed as that format hashed Parquet's: by their 16 bytes."""
    shutil.copytree(root / "tests/fixtures/format-1/warehouse", tmp_path / "released")
    with synopsis.open(tmp_path / "released") as opened:
        opened.roll_in("t", with_words(pa.array([each.bytes for each in IDS], pa.binary(16))), partition="old")
        yield opened


def with_words(words):
    return pa.table(
        {name: [1] * 3 for name in ("src", "dst", "id", "price")} | {"day": ["2026-12-01"] * 3, "word": words}
    )


def test_a_column_of_format_1_goes_on_matching_its_typed_uuids(released):
    typed = pa.ExtensionArray.from_storage(pa.uuid(), pa.array([each.bytes for each in IDS], pa.binary(16)))
    assert "format 1" in " ".join(released.roll_in("t", with_words(typed), partition="new").notes)
    assert released.query("t[old].word & t[new].word").estimate == 3


@pytest.mark.parametrize("table", ["t", "other"])
def test_text_uuids_do_not_miss_those_of_format_1_in_silence(released, table):
    released.roll_in(table, with_words([str(each) for each in IDS]), partition="new")
    assert "format 1" in " ".join(released.query(f"t[old].word & {table}[new].word").notes)


@pytest.mark.parametrize(
    ("text", "typed", "zone"),
    [
        ("2026-12-01", pd.to_datetime(["2026-12-01"]), ""),
        ("2026-07-01 00:30:00", pd.to_datetime(["2026-07-01 00:30"]).tz_localize("Europe/Berlin"), "Europe/Berlin"),
        ("0.00001", [0.00001], ""),
        ("2026-07-01 00:30:00+00", pd.to_datetime(["2026-07-01 00:30"], utc=True), ""),
        ("2026-07-01T00:30:00", pd.to_datetime(["2026-07-01 00:30"]), ""),
        ("2026-07-01 00:30:00.500", pd.to_datetime(["2026-07-01 00:30:00.5"]), ""),
        ("2026-07-01 00:30", pd.to_datetime(["2026-07-01 00:30"]), ""),
    ],
)
def test_equal_values_that_hash_apart_are_not_called_different(warehouse, tmp_path, text, typed, zone):
    (tmp_path / "a.csv").write_text(f"x\n{text}\n")
    warehouse.roll_in("a", tmp_path / "a.csv", time_zone=zone)
    warehouse.roll_in("b", pd.DataFrame({"x": typed}), partition="p", time_zone=zone)
    answer = warehouse.query("a.x & b.x")
    assert (answer.low, answer.high) == (0, float("inf"))
    assert answer.notes
    assert warehouse.query("b.x").exact


def test_a_sum_beyond_64_bits_is_not_clamped(warehouse):
    warehouse.roll_in("t", {"x": [2**63 - 1] * 2}, partition="p", filter="x")
    frame = warehouse.select("SELECT SUM(x) AS total FROM t").to_pandas()
    assert frame["total_low"][0] <= 2**64 - 2 <= frame["total_high"][0] < 2**64 * (1 + 1e-9)


@pytest.mark.parametrize(
    ("time", "zone", "kind"),
    [
        ("9999-12-31 23:59:59", "America/New_York", pa.string()),
        ("0001-01-01 00:00:00", "Europe/Berlin", pa.timestamp("us")),
        ("9999-12-31 23:59:59Z", "Europe/Berlin", pa.timestamp("us", "UTC")),
        ("0001-01-01 00:00:00Z", "America/New_York", pa.timestamp("us", "UTC")),
    ],
)
def test_a_time_that_its_zone_moves_off_the_calendar_is_a_bad_row(warehouse, time, zone, kind):
    rows = pa.table({"t": pa.array([time.replace(time[:4], "2026", 1), None, time]).cast(kind)})
    warehouse.execute("create table t (t timestamp filter)")
    with pytest.raises(synopsis.BadInputError, match="outside the years 1 to 9999"):
        warehouse.roll_in("t", rows, partition="p", time_zone=zone)
    warehouse.roll_in("t", rows, partition="p", time_zone=zone, skip_bad_rows=1)
    assert warehouse.query("SELECT COUNT(*) FROM t WHERE t > '2020-01-01'").estimate == 1
