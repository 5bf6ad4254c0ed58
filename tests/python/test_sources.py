import datetime as dt
from decimal import Decimal

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import synopsis

MOMENT = dt.datetime(2026, 12, 1, 8, 30)
INTEGERS = [pa.int8(), pa.int16(), pa.int32(), pa.int64(), pa.uint8(), pa.uint16(), pa.uint32(), pa.uint64()]
STRINGS = [pa.string(), pa.large_string(), pa.string_view(), pa.binary()]
WORDS = ["é😀", "42", "007", "a string of more than thirty-two bytes"]

CASES = [
    *[(pa.array([1, 127], kind), ["1", "127"]) for kind in INTEGERS],
    (pa.array([2**64 - 1, 5], pa.uint64()), ["18446744073709551615", "5"]),
    (pa.array([-(2**31)], pa.int32()), ["-2147483648"]),
    *[(pa.array([1.5, 2.0, -0.0]).cast(kind), ["1.5", "2", "0"]) for kind in (pa.float16(), pa.float64())],
    (pa.array([0.1, 3.0], pa.float32()), ["0.1", "3"]),
    *[(pa.array(WORDS).cast(kind), WORDS) for kind in STRINGS],
    (pa.array(WORDS * 2).dictionary_encode(), WORDS * 2),
    (pa.array([7, 7, 9]).dictionary_encode(), ["7", "7", "9"]),
    (pa.array([True, False]), ["true", "false"]),
    *[(pa.array([MOMENT.date()], kind), ["2026-12-01"]) for kind in (pa.date32(), pa.date64())],
    *[(pa.array([MOMENT], pa.timestamp(unit)), ["2026-12-01 08:30:00"]) for unit in ("s", "ms", "us", "ns")],
    (pa.array([MOMENT.replace(microsecond=250000)], pa.timestamp("us", "Asia/Tokyo")), ["2026-12-01 08:30:00.25"]),
    (pa.array([dt.time(8, 30)], pa.time64("us")), ["08:30:00"]),
    *[
        (pa.array([Decimal("-1.50"), Decimal("0.05")], kind(9, 2)), ["-1.5", "0.05"])
        for kind in (pa.decimal32, pa.decimal64, pa.decimal128, pa.decimal256)
    ],
    (pa.array([Decimal(42)], pa.decimal128(5, 0)), ["42"]),
    (pa.nulls(2), ["", ""]),
]


@pytest.mark.parametrize(("array", "texts"), CASES, ids=[str(array.type) for array, _ in CASES])
def test_an_arrow_value_hashes_as_its_text(warehouse, tmp_path, array, texts):
    padded = pa.concat_arrays([array, pa.nulls(1, array.type), array, array])
    sliced = padded.slice(len(array), len(array) + 1)  # A NULL, and then the values.
    file = tmp_path / "p.csv"
    file.write_text("x\n" + "".join(f'"{text}"\n' for text in ["", *texts]))
    warehouse.roll_in("typed", pa.table({"x": sliced}), partition="p")
    warehouse.roll_in("written", file)
    assert warehouse.export_theta("typed.x") == warehouse.export_theta("written.x")
    assert warehouse.query("rows(typed.x)") == warehouse.query("rows(written.x)")


def test_the_same_rows_give_the_same_synopses_from_everywhere(warehouse, tmp_path):
    warehouse.execute(
        "create table t (price float, at timestamp); track t.(user, item); track t[where price > 5].user;"
        "track join(t a, t b on a.user = b.user)"
    )
    rows = range(30_000)
    frame = pd.DataFrame(
        {
            "user": [None if i % 11 == 0 else i % 9001 for i in rows],  # pandas makes floats of these.
            "item": pd.Categorical(f"sku-{i % 50}" for i in rows),
            "count": pd.array([None if i % 5 == 0 else i for i in rows], "Int64"),
            "price": [i % 40 / 4 for i in rows],
            "at": [MOMENT + dt.timedelta(seconds=7 * i) for i in rows],
        }
    )
    frame.to_csv(tmp_path / "t.csv", index=False)
    frame.to_parquet(tmp_path / "t.parquet", row_group_size=7000)
    definition = warehouse.definition("t")

    def built(data):
        return definition.build(data, partition_by="day(at)").to_bytes()

    expected = built(tmp_path / "t.csv")
    assert built(frame) == expected
    assert built(frame[::-1]) == expected
    assert built(str(tmp_path / "t.parquet")) == expected
    assert built(pl.read_parquet(tmp_path / "t.parquet")) == expected
    assert built(duckdb.read_parquet(str(tmp_path / "t.parquet"))) == expected
    assert built([frame[:100], frame[100:]]) == expected
    assert built(frame[1:]) != expected


def test_parquet_files_and_folders_name_their_partitions(warehouse, tmp_path):
    table = pa.table({"day": ["a", "a", "b"], "x": [1, 2, 3], "user": [{"id": 1}, None, {"id": 2}]})
    pq.write_to_dataset(table, tmp_path / "hive", partition_cols=["day"])
    (tmp_path / "hive/_SUCCESS").touch()
    for name in ("one", "two"):
        pq.write_table(table, tmp_path / f"{name}.parquet")
    assert warehouse.roll_in("h", tmp_path / "hive", partition_by="day").partitions == ["a", "b"]
    files = [tmp_path / "one.parquet", tmp_path / "two.parquet", tmp_path / "hive"]
    assert warehouse.roll_in("f", files).partitions == ["hive", "one", "two"]
    assert warehouse.query("rows(f.user.id)").estimate == 6


def test_what_cannot_be_read_says_why(warehouse, tmp_path):
    lists = pa.table({"x": [1], "tags": [[[1, 2]]]})
    with pytest.raises(synopsis.BadInputError, match="tags"):
        warehouse.roll_in("t", lists, partition="p")
    with pytest.raises(synopsis.BadInputError, match="partition"):
        warehouse.roll_in("t", {"x": [1]})
    with pytest.raises(TypeError, match="cannot roll in a int"):
        warehouse.roll_in("t", 5, partition="p")
    with pytest.raises(TypeError, match="partiton"):
        warehouse.roll_in("t", lists, partiton="p")
    (tmp_path / "cut.parquet").write_bytes(b"PAR1\x15 and no more")
    with pytest.raises(synopsis.BadInputError, match=r"cut\.parquet"):
        warehouse.roll_in("t", tmp_path / "cut.parquet")
    assert warehouse.tables() == []
    assert warehouse.roll_in("t", lists, partition="p", only="x").rows == 1
