"""Real clients against `serve --postgres`."""

import asyncio
import random
import re
import shutil
import subprocess
import uuid
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal
from pathlib import Path

import asyncpg
import duckdb
import pandas
import psycopg
import psycopg2
import pytest
import sql_tables
import sqlalchemy
from postgres_server import VISITS, fill, serving
from sql_queries import Queries

import synopsis

COLUMNS = ["ts", "day", "user", "country", "amount", "paid"]
BY_DAY = (
    "SELECT day, paid, MIN(country), MAX(ts), COUNT(DISTINCT user), AVG(amount) FROM visits GROUP BY 1, 2 ORDER BY 1, 2"
)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(fill(tmp_path_factory.mktemp("clients") / "shop"), SYNOPSIS_TOKEN="sesame") as running:
        yield running


@pytest.fixture
def connection(server):
    with psycopg.connect(server.url("sesame"), autocommit=True) as opened:
        yield opened


def exact(query, *parameters):
    peer = duckdb.connect()
    peer.register("visits", VISITS)
    return peer.execute(re.sub(r"\buser\b", '"user"', query), parameters).fetchall()


def psql(server, *commands):
    done = server.psql(*commands, password="sesame")
    assert done.stderr == ""
    return done.stdout


def test_psql_asks_in_both_languages(server):
    assert psql(server, "SELECT COUNT(*) AS n FROM visits; visits[2026-03-0*].user") == (
        "n\n600\n(1 row)\nestimate|low|high|confidence|exact|method|partitions\n51|51|51|0.95|t|akmv|3\n(1 row)\n"
    )
    assert psql(server, "rows(visits[$d]) for each d in visits[last 1]").split("\n")[1].startswith("2026-03-03|192|")
    failed = server.psql("SELECT 1;\nSELECT 'é', nope FROM visits", password="sesame").stderr.split("\n")
    assert failed[0].startswith('ERROR:  table "visits" has no column "nope"')
    assert failed[1].index("nope") == failed[2].index("^")


def test_psql_lists_tables_and_columns(server):
    assert [line.split("|")[1] for line in psql(server, r"\dt").split("\n")[2:-2]] == ["Odd Name", "big", "visits"]
    assert "sales|orders|table|reader" in psql(server, r"\dt sales.*")
    assert psql(server, r"\d") == psql(server, r"\dt")
    described = psql(server, r"\d vis*").split("\n")
    assert [line.split("|")[:2] for line in described[2:-1]] == [
        list(pair)
        for pair in zip(
            COLUMNS,
            ["timestamp without time zone", "date", "bigint", "text", "double precision", "boolean"],
            strict=True,
        )
    ]
    assert "user|bigint||||plain|||key" in psql(server, r"\d+ visits")
    assert "a b|text" in psql(server, r'\d "Odd Name"')
    assert "shop|reader|UTF8" in psql(
        server, r"\l", r"\dn", r"\du", r"\df", r"\dt+", r"\dx", r"\dT", r"\dp", r"\conninfo"
    )


@pytest.mark.parametrize("binary", [False, True])
def test_psycopg_gets_true_types(connection, binary):
    rows = connection.execute(BY_DAY, binary=binary).fetchall()
    assert [[type(cell) for cell in row] for row in rows] == [[date, bool, str, datetime, int, float]] * 6
    assert [row[:5] for row in rows] == [row[:5] for row in exact(BY_DAY)]
    assert [row[5] for row in rows] == pytest.approx([row[5] for row in exact(BY_DAY)])
    odd = (
        "SELECT NULL::int, 'NaN'::float::text, '-inf'::float, date '0001-01-01', timestamp "
        "'1969-12-31 23:59:59.5', 1e300"
    )
    assert connection.execute(odd, binary=binary).fetchone()[2:] == (
        float("-inf"),
        date(1, 1, 1),
        datetime(1969, 12, 31, 23, 59, 59, 500000),
        1e300,
    )


@pytest.mark.parametrize("mark", ["%t", "%b"])
@pytest.mark.parametrize(
    ("test", "value"),
    [
        ("user = {}", 4),
        ("amount * 1e12 < {}", 2**40),
        ("amount * -1e5 > {}", -70000),
        ("amount > {}", 1.25),
        ("amount > {}", Decimal("1.2500")),
        ("amount * 10000 >= {}", Decimal("20000")),
        ("amount > {}", Decimal("-0.00001")),
        ("country = {}", "Côte d'Ivoire"),
        ("country = {}", "DE' OR '1' = '1"),
        ("country = {}", None),
        ("paid = {}", True),
        ("day > {}", date(2026, 3, 1)),
        ("ts > {}", datetime(2026, 3, 2, 5, 0, 0, 200)),
        ("ts > timestamp '2026-03-04' - {}", timedelta(days=1, hours=3)),
    ],
)
def test_a_parameter_is_data_of_its_type(connection, mark, test, value):
    query = f"SELECT COUNT(*) FROM visits WHERE {test}"
    assert connection.execute(query.format(mark), [value]).fetchall() == exact(query.format("?"), value)


@pytest.mark.parametrize("mark", ["%t", "%b"])
def test_a_time_with_a_zone_and_a_uuid_are_parameters_too(connection, mark):
    tokyo = datetime(2026, 3, 2, 9, tzinfo=timezone(timedelta(hours=9)))
    query = "SELECT COUNT(*) FROM visits WHERE ts >= {}"
    assert connection.execute(query.format(mark), [tokyo]).fetchall() == exact(
        query.format("?"), tokyo.astimezone(UTC).replace(tzinfo=None)
    )
    name = uuid.UUID(int=2**127 + 12345)
    assert connection.execute(f"SELECT {mark}::text", [name]).fetchone()[0].replace("-", "") == name.hex


@pytest.mark.parametrize("seed", range(3))
def test_generated_queries_give_the_rows_that_they_do_embedded(seed, tmp_path):
    chance = random.Random(seed)
    thinned = ([3000, 1500, 200], 1000, "with (sample_rows = 500)") if seed == 2 else ([40, 30, 20], 20)
    with synopsis.open(tmp_path / "w") as warehouse:
        sql_tables.load(chance, warehouse, tmp_path, *thinned)
        warehouse.backup(tmp_path / "copy")
        with serving(tmp_path / "copy") as server, psycopg.connect(server.url(), autocommit=True) as connection:
            answered = 0
            for number in range(100):
                text = Queries(chance).query()[0]
                try:
                    ours = warehouse.select(text)
                except synopsis.Error:
                    with pytest.raises(psycopg.Error):
                        connection.execute(text)
                    continue
                answered += 1
                cursor = connection.execute(text, binary=number % 2 == 0)
                assert [column.name for column in cursor.description] == [column.name for column in ours.columns]
                plain = [tuple(getattr(cell, "estimate", cell) for cell in row.values()) for row in ours]
                assert repr(cursor.fetchall()) == repr(plain), text
            assert answered > 60


def test_notes_arrive_as_notices_and_the_confidence_is_a_setting(connection):
    notices = []
    connection.add_notice_handler(lambda notice: notices.append(notice.message_primary))
    query = "SELECT COUNT(*) FROM big WHERE v % 1000 = 1"
    connection.execute(query)
    assert len(notices) == 1
    assert "few or no sampled rows" in notices[0]
    connection.execute(f"SET client_min_messages = warning; {query}")
    assert len(notices) == 1
    usual = connection.execute("big.n").fetchone()
    connection.execute("SET synopsis.confidence = 0.5")
    narrow = connection.execute("big.n").fetchone()
    assert usual[1] < narrow[1] < narrow[2] < usual[2]
    assert narrow[3:5] == (0.5, False)


@pytest.mark.parametrize(
    ("query", "state", "position"),
    [
        ("SELECT COUNT(*) FROM nope", "42P01", 22),
        ("  /* é */ SELECT MAX(nope) FROM visits", "42703", 22),
        ("SELECT 1 +", "42601", 11),
        ("SELECT nope(1)", "42883", 8),
        ("SELECT 1 / 0", "22012", None),
        ("SELECT 'x'::int", "22P02", 8),
        ("INSERT INTO visits VALUES (1)", "0A000", 1),
        ("SELECT SUM(id) FROM sales.orders", "55000", None),
        ("SELECT nope FROM pg_class", "42703", None),
        ("SELECT 1 FROM pg_class WHERE", "42601", 29),
        ("COPY visits TO STDOUT", "0A000", None),
        ("SHOW nope", "42704", None),
        ("SET DateStyle = German", "22023", None),
        ("SET client_encoding = 'LATIN1'", "22023", None),
        ("SET server_version = '9'", "22023", None),
    ],
)
@pytest.mark.parametrize("prepare", [False, True])
def test_an_error_has_its_state_and_its_position(connection, query, state, position, prepare):
    with pytest.raises(psycopg.Error) as caught:
        connection.execute(query, prepare=prepare)
    assert (caught.value.sqlstate, caught.value.diag.statement_position) == (state, position and str(position))
    assert connection.execute("SELECT 1").fetchall() == [(1,)]


def test_a_transaction_reads_and_refuses_to_write(connection):
    status = psycopg.pq.TransactionStatus
    connection.execute("BEGIN; SET application_name = 'inside'; SET LOCAL TimeZone = 'Asia/Tokyo'; SAVEPOINT a")
    assert (connection.info.transaction_status, connection.info.parameter_status("TimeZone")) == (
        status.INTRANS,
        "Asia/Tokyo",
    )
    with pytest.raises(psycopg.errors.ActiveSqlTransaction, match="autocommit"):
        connection.execute("save users = visits.user")
    with pytest.raises(psycopg.errors.InFailedSqlTransaction):
        connection.execute("SELECT 1")
    connection.execute("ROLLBACK TO a")
    assert connection.execute("SHOW application_name").fetchone() == ("inside",)
    with pytest.raises(psycopg.errors.UndefinedTable):
        connection.execute("users")
    assert connection.execute("COMMIT").statusmessage == "ROLLBACK"
    assert (connection.info.transaction_status, connection.info.parameter_status("TimeZone")) == (status.IDLE, "UTC")
    assert connection.execute("SHOW application_name").fetchone() == ("",)
    assert connection.execute("save users = visits[where country = %s].user", ["DE"]).statusmessage == "SAVE"
    assert (
        connection.execute("users").fetchone()[0]
        == exact("SELECT COUNT(DISTINCT user) FROM visits WHERE country = 'DE'")[0][0]
    )
    connection.execute("SET default_transaction_read_only = on")
    with pytest.raises(psycopg.errors.ReadOnlySqlTransaction):
        connection.execute("drop users")
    connection.execute("RESET ALL; drop users")


def test_a_pipeline_skips_to_its_end_after_an_error(connection):
    with pytest.raises(psycopg.errors.DivisionByZero), connection.pipeline():
        first = connection.execute("SELECT %s + 1", [1])
        connection.execute("SELECT 1 / %s", [0])
        connection.execute("save skipped = visits.user")
    assert first.fetchall() == [(2,)]
    assert "skipped" not in str(connection.execute("describe").fetchall())


@pytest.mark.parametrize("mark", ["%t", "%b"])
def test_a_numeric_keeps_a_divisions_fraction_and_a_long_integers_digits(connection, mark):
    values = [Decimal(8), Decimal(2**62 + 1), Decimal(4)]
    query = f"SELECT 4 / {mark}, {mark}, (SELECT COUNT(*) FROM visits WHERE user = {mark})"
    assert connection.execute(query, values).fetchone() == (
        0.5,
        2**62 + 1,
        *exact("SELECT COUNT(*) FROM visits WHERE user = 4")[0],
    )


def test_the_search_path_finds_a_schemas_tables(server, connection):
    connection.execute('create table "sales.big" (n int); SET search_path = sales, public')
    query = "SELECT (SELECT COUNT(*) FROM orders), (SELECT COUNT(*) FROM big), (SELECT COUNT(*) FROM visits)"
    assert connection.execute(query).fetchone() == (2, 0, 600)
    visible = "SELECT current_schema(), COUNT(*) FROM pg_class WHERE pg_table_is_visible(oid)"
    assert connection.execute(visible).fetchone() == ("sales", 4)
    connection.execute('drop table "sales.big"')


@pytest.mark.parametrize("statement", ["SET own.name{} = 1", "SAVEPOINT s{}"])
def test_a_session_keeps_only_so_much(connection, statement):
    connection.execute("BEGIN; " + "; ".join(map(statement.format, range(200))))
    with pytest.raises(psycopg.errors.ProgramLimitExceeded):
        connection.execute("; ".join(map(statement.format, range(200, 257))))


def test_a_query_for_no_rows_gives_a_tables_columns(connection):
    for query in ("SELECT * FROM visits LIMIT 0", 'SELECT * FROM "public"."visits" WHERE 1 <> 1'):
        cursor = connection.execute(query)
        assert ([(each.name, each.type_code) for each in cursor.description][2], cursor.fetchall()) == (
            ("user", 20),
            [],
        )


def test_copy_gives_a_querys_rows(connection):
    query = "SELECT 'a\tb\\', NULL::int, day, COUNT(*) FROM visits GROUP BY day ORDER BY day"
    for options in ("", "(FORMAT binary)"):
        with connection.cursor().copy(f"COPY ({query}) TO STDOUT {options}") as copy:
            copy.set_types(["text", "int8", "date", "int8"])
            assert list(copy.rows()) == exact(query)


def test_a_sum_past_the_integers_is_a_double_and_a_new_type_is_noticed(tmp_path):
    async def ask(server, warehouse):
        connection = await asyncpg.connect(server.url())
        assert await connection.fetchval("SELECT MAX(v) FROM t") == 2**62
        with pytest.raises(asyncpg.DataError, match="too large for a bigint"):
            await connection.fetchval("SELECT SUM(v) FROM t")
        warehouse.execute("drop table t; create table t (v float filter)")
        warehouse.roll_in("t", {"v": [2.0]}, partition="p")
        assert repr(await connection.fetchval("SELECT MAX(v) FROM t")) == "2.0"
        await connection.close()

    with serving(tmp_path / "w") as server, synopsis.open(server.native) as warehouse:
        warehouse.roll_in("t", {"v": [2**62] * 4}, filter="v", partition="p")
        with psycopg.connect(server.url()) as connection:
            assert connection.execute("SELECT SUM(v) FROM t").fetchone() == (2.0**64,)
        asyncio.run(ask(server, warehouse))


def test_psycopg2_writes_its_values_into_the_text(server):
    with psycopg2.connect(server.url("sesame")) as connection, connection.cursor() as cursor:
        values = ("a\\'; drop table visits; --\n", date(2026, 3, 2), datetime(2026, 3, 2, 1, 2, 3), -1.5)
        cursor.execute("SELECT %s, %s, %s, %s", values)
        assert cursor.fetchall() == [values]
    connection.close()


def test_asyncpg_prepares_and_reads_in_binary(server):
    async def ask():
        async with asyncpg.create_pool(server.url("sesame"), min_size=1, max_size=1) as pool:
            assert [tuple(row)[:5] for row in await pool.fetch(BY_DAY)] == [row[:5] for row in exact(BY_DAY)]
            query = (
                "SELECT COUNT(*) FROM visits WHERE user = $1 AND country <> $2 AND ts > $3 AND day <= "
                "$4 AND amount >= $5 LIMIT $6"
            )
            values = (4, "FR", datetime(2026, 3, 1, 3), date(2026, 3, 3), 0.5, 1)
            assert await pool.fetchval(query, *values) == exact(query, *values)[0][0] > 0
            assert (await pool.fetchrow("jaccard(visits[last $1].user, visits.user)", 3))["estimate"] == 1.0
            assert await pool.fetchval('SELECT DISTINCT "a b" FROM "Odd Name" ORDER BY 1') == "1.5"
            assert await pool.fetchval("SELECT relname FROM pg_class WHERE reltuples = $1", 600) == "visits"
            times = "SELECT COUNT(*) FROM visits WHERE ts > $1::timestamptz - $2::interval AND day < $3 AND ts > $4"
            noon = datetime(2026, 3, 3, 13, tzinfo=timezone(timedelta(hours=1)))
            found = await pool.fetchval(times, noon, timedelta(hours=36), date.max, datetime.min)
            assert found == exact("SELECT COUNT(*) FROM visits WHERE ts > '2026-03-02'")[0][0]
            assert (await pool.fetch("explain visits.user"))[0]["item"] == "method"
            async with pool.acquire() as connection, connection.transaction():
                assert len([row async for row in connection.cursor(BY_DAY, prefetch=4)]) == 6

    asyncio.run(ask())


@pytest.mark.parametrize("driver", ["psycopg", "psycopg2"])
def test_sqlalchemy_inspects_and_pandas_reads(server, driver):
    engine = sqlalchemy.create_engine(server.url("sesame", f"postgresql+{driver}"))
    inspector = sqlalchemy.inspect(engine)
    assert (inspector.get_schema_names(), inspector.get_view_names()) == (["information_schema", "public", "sales"], [])
    assert (sorted(inspector.get_table_names()), inspector.get_table_names("sales")) == (
        ["Odd Name", "big", "visits"],
        ["orders"],
    )
    types = [(column["name"], column["type"].python_type) for column in inspector.get_columns("visits")]
    assert types == list(zip(COLUMNS, [datetime, date, int, str, float, bool], strict=True))
    assert (inspector.has_table("visits"), inspector.has_table("nope")) == (True, False)
    visits = sqlalchemy.Table("visits", sqlalchemy.MetaData(), autoload_with=engine)
    users = sqlalchemy.func.count(visits.c.user.distinct()).label("users")
    query = (
        sqlalchemy.select(visits.c.day, users)
        .where(visits.c.country.in_(["DE", "FR"]))
        .group_by(visits.c.day)
        .order_by("day")
        .limit(2)
    )
    truth = exact(
        "SELECT day, COUNT(DISTINCT user) FROM visits WHERE country IN ('DE', 'FR') GROUP BY 1 ORDER BY 1 LIMIT 2"
    )
    assert pandas.read_sql(query, engine)["users"].tolist() == [row[1] for row in truth]
    assert (
        pandas.read_sql("SELECT SUM(amount) AS total FROM visits", engine)["total"][0]
        == exact("SELECT SUM(amount) FROM visits")[0][0]
    )
    engine.dispose()


def test_jdbc_lists_and_prepares(server):
    driver = Path("/usr/share/java/postgresql.jar")
    if not driver.exists() or not shutil.which("javac"):
        pytest.skip("the JDBC driver or a Java compiler is not installed")
    command = [
        "java",
        "-Duser.timezone=Asia/Kolkata",
        "-cp",
        driver,
        Path(__file__).with_name("Client.java"),
        f"jdbc:postgresql://127.0.0.1:{server.port}/shop",
    ]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.stderr == ""
    rows = exact(
        "SELECT day, MAX(ts), COUNT(*), SUM(amount) FROM visits WHERE country LIKE 'C%' AND user <> "
        "4 AND day >= '2026-03-02' "
        "AND ts < '2026-03-03 20:00' AND paid AND amount > 0.25 GROUP BY day ORDER BY day"
    )
    types = ["timestamp", "date", "int8", "text", "float8", "bool"]
    assert done.stdout.splitlines() == [
        "15 public true",
        *["shop|", "information_schema|", "pg_catalog|", "public|", "sales|"],
        *["public|Odd Name|", "public|big|", "public|visits|", "sales|orders|"],
        *[f"{name}|{kind}|{i}|" for i, (name, kind) in enumerate(zip(COLUMNS, types, strict=True), 1)],
        "true",
        *[f"{day}|{str(last).rstrip('0')}|{n}|{total}|" for day, last, n, total in rows] * 7,
        *["int8", "25001"],
    ]


def test_grafanas_queries(connection):
    def column(query):
        return [row[0] for row in connection.execute(query)]

    path = "string_to_array(current_setting('search_path'),',')"
    on_path = f"""quote_ident(table_schema) IN (SELECT CASE WHEN trim(s[i]) = '"$user"' THEN user ELSE trim(s[i]) END
        FROM generate_series(array_lower({path},1), array_upper({path},1)) as i, {path} s)"""
    assert connection.execute("-- ping").description is None
    assert column("SELECT current_setting('server_version_num')::int/100 as version") == [1500]
    assert column("SELECT extversion FROM pg_extension WHERE extname = 'timescaledb'") == []
    tables = f"""SELECT CASE WHEN {on_path} THEN quote_ident(table_name)
        ELSE quote_ident(table_schema) || '.' || quote_ident(table_name) END AS "table" FROM information_schema.tables
        WHERE quote_ident(table_schema) NOT IN ('information_schema', 'pg_catalog', '_timescaledb_cache')
        ORDER BY CASE WHEN {on_path} THEN 0 ELSE 1 END, 1"""
    assert column(tables) == ['"Odd Name"', "big", "visits", "sales.orders"]
    for table, names in (("'visits'", COLUMNS), ("'sales.orders'", ["id"]), ("'\"Odd Name\"'", ['"a b"'])):
        columns = f"""SELECT quote_ident(column_name) AS "column", data_type AS "type" FROM information_schema.columns
            WHERE CASE WHEN array_length(parse_ident({table}),1) = 2 THEN quote_ident(table_schema)
                = (parse_ident({table}))[1]
            AND quote_ident(table_name) = (parse_ident({table}))[2] ELSE quote_ident(table_name) =
                {table} AND {on_path} END"""
        assert column(columns) == names
    series = """SELECT floor(extract(epoch from ts)/86400)*86400 AS "time", country AS metric,
        COUNT(DISTINCT user) AS users
        FROM visits WHERE ts BETWEEN '2026-03-01T05:01:17.123Z' AND '2026-03-03T10:00:00Z' AND country IN ('DE','FR')
        GROUP BY 1, 2 ORDER BY 1, 2"""
    assert connection.execute(series).fetchall() == exact(series) != []
