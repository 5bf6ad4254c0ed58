"""One table in many spellings and through every interface: an answer is the clean table's, or holds it."""

import csv
import datetime as dt
import json
import random
from decimal import Decimal

import duckdb
import numpy
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

NAMES = ["user", "day", "ts", "amount", "paid", "n"]
START = dt.datetime(2025, 11, 1)


def make_rows():
    rng = random.Random(15)

    def maybe(value):
        return None if rng.random() < 0.08 else value

    return [
        {
            "user": rng.randrange(120),
            "day": maybe(START.date() + dt.timedelta(rng.randrange(120))),
            "ts": maybe(START + dt.timedelta(minutes=30 * rng.randrange(5000))),
            "amount": maybe(Decimal(rng.choice([rng.randrange(-5000, 300_000), 100 * rng.randrange(3000)])) / 100),
            "paid": maybe(rng.random() < 0.6),
            "n": maybe(rng.randrange(-20, 2500)),
        }
        for _ in range(300)
    ]


ROWS = make_rows()
SCHEMA = pa.schema(
    zip(NAMES, [pa.int64(), pa.date32(), pa.timestamp("us"), pa.decimal128(12, 2), pa.bool_(), pa.int64()], strict=True)
)
CLEAN = pa.Table.from_pylist(ROWS, SCHEMA)


def pattern(text):
    return lambda value: value.strftime(text)


def swapped(text):
    return text.translate(str.maketrans(",.", ".,"))


def epoch(per_second):
    return lambda value: int(value.replace(tzinfo=dt.timezone.utc).timestamp()) * per_second


def words(no, yes):
    return lambda value: yes if value else no


US = {
    "day": lambda value: f"{value.month}/{value.day}/{value.year}",
    "ts": pattern("%m/%d/%Y %I:%M %p"),
    "amount": lambda value: f"{'-' if value < 0 else ''}${abs(value):,.2f}",
    "paid": words("No", "Yes"),
    "n": "{:,}".format,
}
GERMAN = {
    "day": pattern("%d.%m.%Y"),
    "ts": pattern("%d.%m.%Y %H:%M"),
    "amount": lambda value: swapped(f"{value:,.2f}"),
    "paid": words("FALSE", "TRUE"),
    "n": lambda value: swapped(f"{value:,}"),
}
MACHINE = {"day": pattern("%Y/%m/%d"), "ts": epoch(1), "paid": int, "amount": "{:.4f}".format, "n": "{:.1f}".format}
LOGS = {
    "day": pattern("%d %b %Y"),
    "ts": lambda value: (value + dt.timedelta(hours=2)).strftime("%d/%b/%Y:%H:%M:%S +0200"),
}


def text_file(spellings, null="", delimiter=",", spoil=None):
    def write(folder):
        with (folder / "t.csv").open("w", newline="") as file:
            writer = csv.writer(file, delimiter=delimiter)
            writer.writerow(NAMES)
            for number, row in enumerate(ROWS):
                cells = [null if row[name] is None else spellings.get(name, str)(row[name]) for name in NAMES]
                if spoil and number % 40 == 7:
                    cells[1:] = [spoil(cell) if cell else cell for cell in cells[1:]]
                writer.writerow(cells)
        return folder / "t.csv"

    return write


def json_file(folder):
    rows = [
        row | {"amount": row["amount"] and float(row["amount"]), "ts": row["ts"] and epoch(1000)(row["ts"])}
        for row in ROWS
    ]
    (folder / "t.json").write_text(json.dumps(rows, default=str, indent=1))
    return folder / "t.json"


def parquet_file(folder):
    pq.write_table(CLEAN, folder / "t.parquet")
    return folder / "t.parquet"


# Each has its source, its options, and whether every answer must be exact.
FORMS = {
    "plain": (text_file({}), {}, True),
    "us": (text_file(US), {"date_order": "mdy", "decimal": "."}, True),
    "us, untold": (text_file(US), {}, False),
    "german": (text_file(GERMAN, delimiter=";"), {"date_order": "dmy", "decimal": ","}, True),
    "german, untold": (text_file(GERMAN, delimiter=";"), {}, False),
    "machine": (text_file(MACHINE), {}, True),
    "nanoseconds": (text_file({"ts": epoch(10**9), "paid": words("f", "t")}), {"time_format": "epoch_ns"}, True),
    "logs": (text_file(LOGS), {}, True),
    "pattern": (text_file({"ts": pattern("%Hh%M on %j of %Y")}), {"time_format": "%Hh%M on %j of %Y"}, True),
    "null words": (text_file({}, null="NA"), {"null": "NA"}, True),
    "null words, untold": (text_file({}, null="null"), {}, False),
    "spoiled": (text_file({}, spoil="about {}".format), {}, False),
    "json": (json_file, {}, True),
    "parquet": (parquet_file, {}, True),
    "pandas": (lambda _: pd.DataFrame(ROWS), {}, True),
    "polars": (lambda _: pl.from_arrow(CLEAN), {}, True),
    "duckdb": (lambda _: duckdb.from_arrow(CLEAN), {}, True),
    "rows": (lambda _: ROWS, {}, True),
}


def literal(rng, name):
    value = rng.choice([row[name] for row in ROWS if row[name] is not None])
    if name == "day":
        return rng.choice(["'{}'", "DATE '{}'"]).format(value)
    if name == "ts":
        return rng.choice([f"'{value}'", f"TIMESTAMP '{value}'", f"'{value.isoformat()}'", f"'{value.date()}'"])
    return rng.choice(["{}", "{}", "'{}'"]).format(str(value).lower())


def condition(rng, depth=2):
    if depth and rng.random() < 0.4:
        return rng.choice(["({} AND {})", "({} OR {})", "NOT ({} OR {})"]).format(
            condition(rng, depth - 1), condition(rng, depth - 1)
        )
    name = rng.choice(NAMES[1:])
    forms = ["{c} = {a}", "{c} <> {a}", "{c} IS NULL", "{c} IS NOT NULL"]
    forms += (
        ["{c}", "NOT {c}", "{c} IS NOT TRUE"]
        if name == "paid"
        else [
            "{c} < {a}",
            "{c} >= {a}",
            "{a} < {c}",
            "{c} <= {a}",
            "{c} BETWEEN {a} AND {b}",
            "{c} IN ({a}, {b})",
            "{c} NOT IN ({a}, {b})",
        ]
    )
    forms += ["extract(month FROM {c}) = 12", "{c}::date > '2025-12-05'"] if name in ("day", "ts") else []
    forms += ["{c} * 2 > 900"] if name in ("amount", "n") else []
    return rng.choice(forms).format(c=name, a=literal(rng, name), b=literal(rng, name))


@pytest.fixture(scope="module")
def questions():
    rng = random.Random(7)
    connection = duckdb.connect()
    connection.register("t", CLEAN)
    texts = [f"SELECT COUNT({rng.choice(['*', 'DISTINCT t.user'])}) FROM t WHERE {condition(rng)}" for _ in range(200)]
    return [(text, connection.sql(text).fetchall()[0][0]) for text in texts]


@pytest.mark.parametrize("form", FORMS)
def test_filters_give_the_clean_tables_answers(warehouse, tmp_path, questions, form):
    make, options, certain = FORMS[form]
    warehouse.roll_in("t", make(tmp_path), partition="p", key="user", filter=NAMES[1:], **options)
    answers = [(text, truth, warehouse.query(text)) for text, truth in questions]
    assert [each for each in answers if not each[2].low <= each[1] <= each[2].high] == []
    assert numpy.median([(answer.high - answer.low) / max(truth, 1) for _, truth, answer in answers]) < 1
    inexact = [(text, answer) for text, _, answer in answers if not answer.exact]
    assert all(answer.notes for _, answer in inexact)
    assert not (certain and inexact), inexact[0]
