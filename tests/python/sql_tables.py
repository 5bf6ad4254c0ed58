"""Seeded tables of every type, with NULLs and repeated rows, in a warehouse and in DuckDB."""

import csv
from datetime import date, datetime, timedelta

import duckdb

WORDS = ["DE", "de", "FR", "ios", "Äpfel", "Łódź", "a_b", "a%b", "o'clock", "x y", "abab", "null"]
START = datetime(2025, 12, 20)

# name: (declaration, DuckDB's type, the kind of expression that it is, a value from a random number and a key)
COLUMNS = {
    "k": ("int key", "bigint", "int key", None),
    "j": ("text key", "varchar", "text key", None),
    "kf": ("int key filter", "bigint", "int", lambda r: r.randrange(12)),
    "i": ("int filter", "bigint", "int", lambda r: r.randrange(-5, 9)),
    "f": ("float filter", "double", "float", lambda r: r.randrange(-8, 40) / 4),
    "s": ("text filter", "varchar", "text", lambda r: r.choice(WORDS)),
    "d": ("date filter", "date", "date", lambda r: date(2025, 12, 25) + timedelta(r.randrange(0, 70, 5))),
    "ts": ("timestamp filter", "timestamp", "time", lambda r: START + timedelta(minutes=r.randrange(90) * 1013)),
    "ai": ("filter", "bigint", "int", lambda r: r.choice([0, 1, 2, 9, 10, 120])),
    "am": ("filter", "double", "float", lambda r: r.choice([0.5, 2, 9.25, 10.5, 100, -1.5])),
    "aw": ("filter", "varchar", "text", lambda r: r.choice(WORDS[:5])),
    "au": ("filter", "timestamp", "spelled time", lambda r: START + timedelta(hours=r.randrange(20) * 31)),
    "ab": ("filter", "boolean", "spelled bool", lambda r: r.choice(["true", "false"])),
    '"geo.zone"': ("int filter", "bigint", "int", lambda r: r.randrange(3)),
}
TABLES = ["t0", "t1", "t2"]


def make_rows(random, count, keys):
    nulls = {name: random.choice([0, 0, 0.1, 0.4]) for name in COLUMNS}
    rows = []
    while len(rows) < count:
        drawn = {"k": int(keys * random.random() ** 1.5), "j": f"u{random.randrange(keys)}"}
        row = [
            None if random.random() < nulls[name] else drawn[name] if value is None else value(random)
            for name, (_, _, _, value) in COLUMNS.items()
        ]
        rows += [row] * random.choice([1, 1, 1, 2])
    return rows


def load(random, warehouse, folder, sizes, keys, settings=""):
    """Fills the warehouse, and gives a DuckDB connection with the same rows and PostgreSQL's rules."""
    peer = duckdb.connect(config={"threads": 1})
    peer.execute("set integer_division = true; set default_null_order = 'nulls_last_on_asc_first_on_desc'")
    peer.execute("set timezone = 'UTC'; create macro low(x) as x; create macro high(x) as x")
    for table, size in zip(TABLES, sizes, strict=True):
        warehouse.execute(f"create table {table} ({', '.join(f'{n} {c[0]}' for n, c in COLUMNS.items())}) {settings}")
        peer.execute(f"create table {table} ({', '.join(f'{n} {c[1]}' for n, c in COLUMNS.items())})")
        rows = make_rows(random, size, keys)
        parts = random.choice([1, 2])
        for part in range(parts):
            path = folder / f"{table}-{part}.csv"
            with path.open("w", newline="") as file:
                csv.writer(file).writerows([[name.strip('"') for name in COLUMNS], *rows[part::parts]])
            warehouse.roll_in(table, path, threads=1)
            peer.execute(f"copy {table} from '{path}' (header, auto_detect false)")
    return peer
