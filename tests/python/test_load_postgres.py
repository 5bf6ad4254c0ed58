import subprocess
import threading

import psycopg
import pytest

import synopsis
from bench.harness import Skipped
from bench.postgres import running_postgres

SCHEMA = r"""
CREATE TABLE "odd ""kinds"";" (code text PRIMARY KEY, "la bel" char(6), tags int[], since timestamptz, price money);
INSERT INTO "odd ""kinds"";" VALUES ('a', E'x\ty', '{1,2}', '2026-01-01 00:30+02', 1.5), ('b', 'NA', '{2}', NULL, 2),
                                   ('c', NULL, NULL, '2026-01-01 12:00Z', NULL);
CREATE TABLE things (what text REFERENCES "odd ""kinds"";", n numeric, ok bool) PARTITION BY RANGE (n);
CREATE TABLE things_low PARTITION OF things FOR VALUES FROM (0) TO (500);
CREATE TABLE things_high PARTITION OF things DEFAULT;
INSERT INTO things SELECT chr(97 + i % 2), i, i % 3 = 0 FROM generate_series(1, 1000) i;
CREATE SCHEMA hidden; CREATE TABLE hidden.pay (n int);
CREATE TABLE parent (n int); CREATE TABLE child () INHERITS (parent);
INSERT INTO parent VALUES (1); INSERT INTO child VALUES (2);
CREATE TABLE spans AS VALUES (1.0, interval '1 day'), (1.00, '24 hours'), (100000000000000000001, '1 hour');
CREATE ROLE reader LOGIN PASSWORD 'hush-hush';
GRANT SELECT ON ALL TABLES IN SCHEMA public TO reader;
"""
KINDS = synopsis.quote_name('odd "kinds";')


@pytest.fixture(scope="module")
def database():
    try:
        with running_postgres() as address:
            with psycopg.connect(address) as connection:
                connection.execute(SCHEMA)
            yield address
    except Skipped as reason:
        pytest.skip(str(reason))


def as_reader(database, password="hush-hush"):
    return database.replace("user=postgres", f"user=reader&password={password}")


def test_a_reading_role_loads_what_it_may_with_the_catalogs_types_and_keys(warehouse, database):
    summary = warehouse.load(as_reader(database))
    assert [table.table for table in summary.tables] == ["child", 'odd "kinds";', "parent", "spans", "things"]
    assert "hidden.pay" in summary.notes[0]
    assert summary.foreign_keys == [("things", "what", 'odd "kinds";', "code")]
    for query, truth in {
        f"SELECT COUNT(*) FROM things JOIN {KINDS} ON what = code WHERE \"la bel\" = 'x\ty' AND ok = true": 166,
        f"SELECT COUNT(*) FROM {KINDS} WHERE \"la bel\" = 'NA'": 1,
        f"SELECT COUNT(*) FROM {KINDS} WHERE since < '2026-01-01'": 1,
        f"SELECT SUM(price) FROM {KINDS}": 3.5,
        "SELECT SUM(n) FROM things": 500500,
        "SELECT SUM(n) FROM parent": 3,
        "spans.column1": 2,
        "SELECT COUNT(*) FROM spans WHERE column2 > 7200": 2,
    }.items():
        answer = warehouse.query(query)
        assert (answer.estimate, answer.exact) == (truth, True), query


def test_a_second_load_takes_the_tables_as_they_are_then(warehouse, database):
    with psycopg.connect(database, autocommit=True) as connection:
        connection.execute("CREATE TABLE hidden.live AS SELECT generate_series(1, 10) n")
        warehouse.load(database, table=["hidden.live"])
        for change, left in (("DELETE FROM hidden.live WHERE n > 4", 4), ("DELETE FROM hidden.live", 0)):
            connection.execute(change)
            warehouse.load(database, table=["hidden.live"])
            assert warehouse.query('SELECT COUNT(*) FROM "hidden.live"').estimate == left
        connection.execute("DROP TABLE hidden.live")


@pytest.mark.parametrize(("password", "status"), [("hush-hush", 0), ("hush-wrong", 1), ("hush%zz", 1)])
def test_no_password_is_printed_or_stored(command, tmp_path, database, password, status):
    done = subprocess.run(
        [command, "load", tmp_path / "w", as_reader(database, password)], capture_output=True, check=False
    )
    assert done.returncode == status
    stored = b"".join(file.read_bytes() for file in tmp_path.rglob("*") if file.is_file())
    assert b"hush" not in done.stdout + done.stderr + stored


def test_all_tables_are_read_from_one_snapshot(warehouse, database):
    done = threading.Event()
    with psycopg.connect(database, autocommit=True) as connection:
        connection.execute("CREATE TABLE hidden.a AS SELECT generate_series(1, 100000) n")
        connection.execute("CREATE TABLE hidden.b AS TABLE hidden.a")

        def write():
            while not done.is_set():
                connection.execute("WITH a AS (INSERT INTO hidden.a VALUES (0)) INSERT INTO hidden.b VALUES (0)")

        writer = threading.Thread(target=write)
        writer.start()
        try:
            a, b = warehouse.load(database, table=["hidden.a", "hidden.b"]).tables
        finally:
            done.set()
            writer.join()
        (now,) = connection.execute("SELECT count(*) FROM hidden.a").fetchone()
        connection.execute("DROP TABLE hidden.a, hidden.b")
    assert a.summary.rows == b.summary.rows < now
