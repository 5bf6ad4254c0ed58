"""pg_synopsis, in a PostgreSQL of the tests' own."""

import math
import random
import threading
import time
from contextlib import ExitStack

import psycopg
import pytest

import synopsis
from bench import planning
from bench.harness import Skipped
from bench.planning import explain, mock_server, served, session, top_rows
from bench.postgres import running_postgres

# A few users have most of the posts and of the likes, and all of those are in one city.
SCHEMA = """
SELECT setseed(0.5);
CREATE TABLE users (id int PRIMARY KEY, city text, country varchar(2), age int, joined date, vip bool,
                    code char(4), seen timestamptz, score numeric, nick text, "Odd ""name" int);
INSERT INTO users SELECT i, CASE WHEN i <= 40 THEN 'O''Fallon' ELSE 'c' || i % 50 END,
    CASE WHEN i <= 40 THEN 'US' ELSE 'x' || i % 5 END, 20 + i % 50, date '2026-01-01' + i % 300, i % 10 = 0,
    'k' || i % 4, timestamptz '2026-03-01 00:00Z' + i * interval '1 hour',
    i % 40 / 4.0, CASE WHEN i % 2 = 0 THEN '' ELSE 'n' || i % 7 END, nullif(i % 9, 0) FROM generate_series(1, 4000) i;
CREATE TABLE posts (id int PRIMARY KEY, user_id int REFERENCES users, kind int);
INSERT INTO posts SELECT i, 1 + floor(3999 * random() ^ 6), i % 4 FROM generate_series(1, 12000) i;
CREATE INDEX ON posts (user_id);
CREATE TABLE likes (user_id int REFERENCES users, post_id int REFERENCES posts, day int) PARTITION BY RANGE (day);
CREATE TABLE likes_early PARTITION OF likes FOR VALUES FROM (0) TO (10);
CREATE TABLE likes_late PARTITION OF likes DEFAULT;
INSERT INTO likes SELECT 1 + floor(3999 * random() ^ 3), 1 + floor(11999 * random()), i % 30
    FROM generate_series(1, 9000) i;
CREATE TABLE twins (LIKE likes) PARTITION BY RANGE (day);
CREATE TABLE twins_early PARTITION OF twins FOR VALUES FROM (0) TO (10);
CREATE TABLE twins_late PARTITION OF twins DEFAULT;
INSERT INTO twins SELECT * FROM likes WHERE post_id % 50 = 0;
CREATE TABLE kinds AS SELECT (i % 2 * 0.4 + 0.1)::numeric(4, 2) n, (i % 2 * 0.4 + 0.1)::real f4, i
    % 2 * 0.4::float8 + 0.1 f8,
    timestamp '2026-01-01' + i * interval '1 hour' ts, timestamptz '2026-01-01 00:00Z' + i * interval '1 hour' tz,
    ('k' || i % 2)::char(5) ch, (ARRAY[' a', 'a ', 'a'])[1 + i % 3] sp, 9007199254740992 + i % 2 big,
    (ARRAY['a', '\\N'])[1 + i % 2] slash FROM generate_series(1, 400) i;
CREATE TABLE secrets AS SELECT id AS user_id, age FROM users;
ALTER TABLE secrets ENABLE ROW LEVEL SECURITY;
CREATE VIEW adults AS SELECT id, age FROM users WHERE age > 30;
CREATE ROLE clerk; GRANT SELECT ON adults, posts, secrets TO clerk;
"""
AFTER_LOAD = """
CREATE TABLE unloaded AS SELECT i AS user_id, i % 3 AS n FROM generate_series(1, 500) i;
ALTER TABLE users ADD added int GENERATED ALWAYS AS (id % 3) STORED;
CREATE SCHEMA other; CREATE TABLE other.users AS SELECT * FROM users WHERE id > 1000;
ANALYZE;
"""
HOT = "SELECT COUNT(*) FROM users u JOIN posts p ON p.user_id = u.id WHERE u.city = 'O''Fallon' AND u.country = 'US'"
THREE = HOT.replace("WHERE", "JOIN likes l ON l.user_id = u.id WHERE l.day < 5 AND")

QUERIES = [
    HOT,
    THREE,
    "SELECT u.age, COUNT(p.id) FROM users u LEFT JOIN posts p ON p.user_id = u.id AND p.kind = 1 "
    "WHERE u.vip GROUP BY 1",
    "SELECT COUNT(*), COUNT(u.id), COUNT(x.n) FROM users u FULL JOIN unloaded x ON x.user_id = u.id + 3700",
    "SELECT COUNT(*) FROM unloaded x RIGHT JOIN (posts p JOIN users u ON u.id = p.user_id) ON x.user_id = p.id",
    "SELECT COUNT(*) FROM users u, posts p WHERE u.id = p.user_id AND p.id IN (SELECT post_id FROM "
    "likes WHERE day = 3)",
    "SELECT COUNT(*) FROM users u, posts p WHERE u.id = p.user_id AND (u.id, p.id) IN (SELECT "
    "user_id, post_id FROM likes)",
    "SELECT COUNT(*) FROM users u JOIN posts p ON u.id = p.user_id WHERE NOT EXISTS (SELECT FROM "
    "likes WHERE post_id = p.id)",
    "SELECT SUM(n) FROM users u, LATERAL (SELECT COUNT(*) n FROM posts p WHERE p.user_id = u.id AND "
    "kind > 0) c WHERE u.age = 21",
    "SELECT SUM(c.s) FROM users u LEFT JOIN LATERAL (SELECT u.age + kind s FROM posts WHERE user_id "
    "= u.id) c ON true WHERE u.id < 99",
    "SELECT COUNT(*) FROM users u, generate_series(1, u.age % 3) g, posts p WHERE p.user_id = u.id AND p.kind = g",
    "SELECT COUNT(*) FROM likes l JOIN twins t USING (day, post_id) JOIN posts p ON p.id = l.post_id WHERE p.kind < 3",
    "SELECT COUNT(*) FROM likes l LEFT JOIN twins t USING (day, post_id) WHERE l.day < 4",
    "SELECT COUNT(*) FROM users u, posts p, likes l WHERE u.id = p.user_id AND p.id = l.post_id AND l.user_id = u.id",
    "SELECT COUNT(*) FROM users u, posts p, likes l WHERE u.id = 8 AND u.id = p.user_id AND l.user_id = u.id",
    "SELECT COUNT(*) FROM users u JOIN posts p ON u.id = p.user_id LEFT JOIN likes l ON false WHERE "
    "u.age < p.kind + 22",
    "SELECT COUNT(*) FROM users u JOIN likes l ON u.id = l.user_id WHERE l.day = 1 AND l.day = 2",
    "SELECT MAX(id), MIN(id) FROM users WHERE age > (SELECT AVG(kind) + 40 FROM posts WHERE user_id > 9)",
    "WITH RECURSIVE r AS (SELECT 3999 i UNION SELECT user_id FROM r JOIN posts ON id = i) SELECT SUM(i) FROM r",
    "SELECT COUNT(*) FROM (SELECT user_id FROM posts UNION ALL SELECT user_id FROM likes) b JOIN "
    "adults ON id = user_id",
    "SELECT COUNT(*) FROM users TABLESAMPLE BERNOULLI (30) REPEATABLE (1) JOIN posts ON user_id = users.id",
    "SELECT COUNT(*) FROM users u, posts p WHERE u.id = p.user_id AND (u.age = 21 AND p.kind = 1 OR "
    "u.age = 22 AND p.kind = 2)",
    "SELECT COUNT(*) FROM users u0 "
    + " ".join(f"JOIN users u{i} ON u{i}.id = u{i // 2}.id AND u{i}.age > {15 + i}" for i in range(1, 14)),
]

MODES = {
    "plain": {},
    "geqo": {"geqo_threshold": 2},
    "parallel": {"parallel_setup_cost": 0, "parallel_tuple_cost": 0, "min_parallel_table_scan_size": 0},
    "partitionwise": {"enable_partitionwise_join": "on", "enable_hashjoin": "off", "join_collapse_limit": 2},
}


@pytest.fixture(scope="module")
def stage(tmp_path_factory):
    """A database, the folder of its warehouse, and a server of that."""
    folder = tmp_path_factory.mktemp("planner") / "warehouse"
    with ExitStack() as stack:
        try:
            settings = "jit = off\nautovacuum = off\nsynopsis.min_rows = 100\nsynopsis.timeout = 20s"
            database = stack.enter_context(running_postgres(planning.EXTENSION, settings=settings))
        except Skipped as reason:
            pytest.skip(str(reason))
        with session(database, None) as connection, synopsis.open(folder) as warehouse:
            connection.execute(SCHEMA)
            warehouse.load([database], filter=["city", "nick", "code", "score", "seen"])
            warehouse.backup(folder.with_name("copy"))
            connection.execute(AFTER_LOAD + (planning.ROOT / "tools/postgres/pg_synopsis--1.sql").read_text())
        yield database, folder.with_name("copy"), stack.enter_context(served(folder))[0]


@pytest.fixture
def database(stage):
    return stage[0]


@pytest.fixture
def steered(stage):
    with session(stage[0], stage[2]) as connection:
        yield connection


@pytest.fixture(scope="module")
def truths(stage):
    with session(stage[0], None) as connection:
        return [sorted(connection.execute(query).fetchall()) for query in QUERIES]


def count(connection, query):
    return connection.execute(query).fetchone()[0]


def reasons(connection, query):
    """By the relations, or else the part of one: the source and the note."""
    lines = connection.execute("SELECT coalesce(part, relations), source, note FROM synopsis_explain(%s)", [query])
    return {what: (source, note or "") for what, source, note in lines}


def nodes(plan):
    yield plan
    for child in plan.get("Plans", []):
        yield from nodes(child)


def random_estimates(seed):
    choose = random.Random(seed)

    def size(_):
        rows = choose.choice([0, 1e300, 10 ** choose.uniform(0, 3), 10 ** choose.uniform(0, 9)])
        return rows, choose.choice([0, rows]), choose.choice([rows, math.inf])

    return lambda request, _: planning.estimates(request, lambda _: choose.choice([0, 1, 4000, 10**9]), size)


@pytest.mark.parametrize("mode", ["plain", "geqo"])
def test_every_node_has_the_warehouses_rows(stage, mode):
    hashing = {"enable_nestloop": "off", "enable_mergejoin": "off", "max_parallel_workers_per_gather": 0}
    with session(stage[0], stage[2], **hashing, **MODES[mode]) as connection:
        plan = explain(connection, THREE, "ANALYZE")["Plan"]
    for node in nodes(plan):
        assert node["Plan Rows"] == pytest.approx(node["Actual Rows"], abs=1), node["Node Type"]
    with session(stage[0], None) as alone:
        assert top_rows(alone, THREE) < count(alone, THREE) / 100


def test_paths_are_costed_from_those_rows(database, steered):
    with session(database, None) as alone:
        assert explain(steered, THREE)["Plan"]["Plans"][0]["Total Cost"] > 0.01 * count(alone, THREE)
        assert explain(alone, THREE)["Plan"]["Plans"][0]["Total Cost"] < 0.01 * count(alone, THREE)


@pytest.mark.parametrize(
    "condition",
    [
        "age BETWEEN 25 AND 31.5 AND NOT vip",
        "age % 10 = 3 AND age / 7 > -4 AND abs(age - 40) < 9",
        "city IN ('c1', 'O''Fallon', NULL) OR country NOT IN ('x1', 'x2')",
        "city LIKE 'c1_' AND upper(city) NOT ILIKE '%5' AND city > 'c11'",
        "code = 'k1  ' AND vip IS NOT TRUE",
        "joined >= '2026-03-04' AND joined < timestamp '2026-05-01 12:00' AND extract(month FROM joined) <> 4",
        "seen < '2026-03-05 07:00+09'",
        "seen > '2026-04-01'::timestamptz - interval '3 days'",
        'score > 2.25 AND coalesce("Odd ""name", 5) = 5',
        '"Odd ""name" IS NULL AND id::bigint <> 9',
    ],
)
def test_conditions_mean_the_same_in_the_warehouse(steered, condition):
    steered.execute("SET TimeZone = 'Asia/Tokyo'; SET DateStyle = 'German'")
    query = f"SELECT COUNT(*) FROM users u JOIN posts p ON u.id = p.user_id WHERE {condition.replace('id::', 'u.id::')}"
    assert {source for source, _ in reasons(steered, query).values()} == {"synopsis"}
    assert top_rows(steered, query) == count(steered, query)


@pytest.mark.parametrize(
    ("condition", "reason"),
    [
        ("u.city ~ 'Fall'", "the operator ~"),
        ("u.added = 1", 'no column "added"'),
        ("u.nick IS NOT NULL AND u.nick <> 'n1'", "empty text"),
        ("u.city >= 'D' COLLATE \"en-x-icu\"", "by their bytes"),
        ("u.age > (SELECT 21)", "not known yet"),
    ],
)
def test_what_is_not_read_keeps_postgresqls_selectivity_on_top(database, steered, condition, reason):
    with session(database, None) as alone:
        share = top_rows(alone, f"SELECT COUNT(*) FROM users u WHERE {condition}") / 4000
    assert top_rows(steered, f"{HOT} AND {condition}") == pytest.approx(share * count(steered, HOT), rel=0.03)
    assert any(reason in note for _, note in reasons(steered, f"{HOT} AND {condition}").values())


def test_joins_that_are_not_read_build_on_those_that_are(steered):
    hot = count(steered, HOT)
    assert top_rows(steered, f"{HOT} AND u.age < p.id") == pytest.approx(hot / 3, rel=0.01)
    outer = HOT.replace("WHERE", "LEFT JOIN unloaded x ON x.user_id = u.id WHERE")
    assert top_rows(steered, outer) == hot
    found = reasons(steered, outer)
    assert found["u, p"] == ("synopsis", "")
    assert found["x"] == ("postgres", 'the warehouse has no table "unloaded"')
    assert found["u, p, x"] == ("postgres", "it is an outer, semi or anti join")


def test_a_table_of_the_same_name_is_not_taken_for_the_loaded_one(steered):
    steered.execute("SET search_path = other, public")
    assert "not that of schema" in reasons(steered, HOT)["u"][1]
    steered.execute("CREATE TEMP TABLE users AS TABLE public.users")
    assert "temporary" in reasons(steered, HOT)["u"][1]


def test_a_wide_interval_leans_high(database):
    def rows(estimate, high):
        def respond(request, _):
            sizes = {"users": 4000, "posts": 12000}
            return planning.estimates(request, sizes.get, lambda bits: (estimate, 0, high) if bits == 3 else (4e4,) * 3)

        with mock_server(respond) as server, session(database, server) as connection:
            return top_rows(connection, "SELECT COUNT(*) FROM users u JOIN posts p ON u.id = p.user_id")

    assert [rows(100, 300), rows(100, 5000), rows(100, math.inf), rows(50_000, math.inf)] == [100, 5000, 12000, 50_000]


def test_estimates_follow_growth(steered):
    before = count(steered, HOT)
    steered.execute("BEGIN; INSERT INTO posts SELECT id + 12000, user_id, kind FROM posts; ANALYZE posts")
    assert top_rows(steered, HOT) == 2 * before
    steered.execute(
        "INSERT INTO users SELECT id + 4000, city, country, age, joined + 300 FROM users; ANALYZE users;"
        "UPDATE posts SET user_id = user_id + 4000 WHERE id > 12000; ANALYZE posts"
    )
    assert top_rows(steered, HOT) == pytest.approx(count(steered, HOT), rel=0.01)
    recent = "SELECT COUNT(*) FROM users WHERE joined > '2026-12-01'"
    assert top_rows(steered, recent) == pytest.approx(count(steered, recent), rel=0.1)
    steered.execute("ROLLBACK")
    steered.execute("VACUUM FULL ANALYZE users, posts")


@pytest.mark.parametrize(
    "condition",
    [
        "n * 3 = 0.3",
        "ts < tz",
        "tz < date '2026-01-02'",
        "ts IN (timestamptz '2026-01-01 00:00Z', now())",
        "f4 = 0.1",
        "f4 = f8",
        "ch LIKE 'k1'",
        "trim(sp) = 'a'",
        "big::float8 = 9007199254740992",
        "slash IS NULL",
        "big + " + " + ".join("1" * 250) + " > 0",
    ],
)
def test_a_condition_that_would_mean_something_else_is_not_asked(steered, condition):
    steered.execute("SET TimeZone = 'Asia/Tokyo'")
    found = reasons(steered, f"SELECT FROM kinds WHERE f4 <= 0.5 AND {condition}")
    assert found.pop("kinds")[0] == "synopsis"
    assert [source for source, _ in found.values()] == ["postgres"]


def test_a_constant_keeps_its_digits(steered):
    steered.execute("SET extra_float_digits = -10")
    assert top_rows(steered, "SELECT COUNT(*) FROM kinds WHERE f8 < 0.10000001::float8") == 200


def test_a_change_that_postgresql_has_seen_ends_the_trust(steered):
    query = "SELECT COUNT(*) FROM kinds WHERE sp = 'a' AND n = 0.1"
    assert reasons(steered, query)["kinds"][0] == "synopsis"
    steered.execute("BEGIN; UPDATE kinds SET sp = 'a'; ANALYZE kinds")
    assert "load it again" in reasons(steered, query)["kinds"][1]
    steered.execute("ROLLBACK")
    steered.execute("VACUUM FULL ANALYZE kinds")


def test_a_refused_request_is_no_failure_of_the_server(database):
    with (
        mock_server(lambda *_: {"error": {"code": "overLimit", "message": "too large"}}) as server,
        session(database, server) as connection,
    ):
        assert [reasons(connection, HOT)["u"][1] for _ in range(2)] == ["too large"] * 2


def test_a_cheap_query_skips_the_server(database):
    asked = []
    with mock_server(lambda request, _: asked.append(request)) as server, session(database, server) as connection:
        connection.execute("SET synopsis.min_rows = 10000")
        for join in ("JOIN", "LEFT JOIN"):
            connection.execute(f"SELECT FROM posts p {join} users u ON u.id = p.user_id WHERE p.id = 5")
        connection.execute("SELECT FROM users WHERE age = 30")
        assert asked == []
        connection.execute(THREE)
        assert len(asked) == 1
        assert len(asked[0]["equalities"][0]["columns"]) == 3


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("estimates", ["real", "random"])
def test_results_never_change(stage, truths, mode, estimates):
    with ExitStack() as stack:
        server = stage[2] if estimates == "real" else stack.enter_context(mock_server(random_estimates(mode)))
        connection = stack.enter_context(session(stage[0], server, synopsis_retry_after=0, **MODES[mode]))
        if estimates == "random":  # A nested loop over these tables would take minutes.
            connection.execute("SET enable_nestloop = off")
        for query, truth in zip(QUERIES, truths, strict=True):
            assert sorted(connection.execute(query).fetchall()) == truth, query
            assert not any("fit the request" in note for _, note in reasons(connection, query).values())
        assert reasons(connection, HOT)["u"][1] != "synopsis.server is not set"


def test_prepared_statements_and_writes_are_planned_too(steered):
    steered.execute(f"PREPARE hot AS {HOT.replace('''= 'US''' + chr(39), '= $1')}")
    for mode, source in (("force_custom_plan", None), ("force_generic_plan", "postgres")):
        steered.execute(f"SET plan_cache_mode = {mode}")
        assert reasons(steered, "EXECUTE hot('US')").get("((country)::text = $1)", [None])[0] == source
        assert [count(steered, f"EXECUTE hot('{code}')") for code in ("US", "x1")] == [count(steered, HOT), 0]
    steered.execute("BEGIN")
    write = "DELETE FROM likes l USING users u WHERE u.id = l.user_id AND u.country = 'US'"
    assert reasons(steered, write)["l, u"][0] == "synopsis"
    assert steered.execute(write).rowcount == count(steered, "SELECT 9000 - COUNT(*) FROM likes") > 1000
    steered.execute("ROLLBACK")


def test_a_server_that_is_killed_midway_changes_no_result(stage, truths):
    with served(stage[1]) as (server, process), session(stage[0], server, synopsis_retry_after=0) as connection:
        assert top_rows(connection, HOT) == count(connection, HOT)
        killer = threading.Timer(0.05, process.kill)
        killer.start()
        for query, truth in zip(QUERIES, truths, strict=True):
            assert sorted(connection.execute(query).fetchall()) == truth, query
        killer.join()
        process.wait()
        assert "cannot connect" in reasons(connection, HOT)["u"][1]


def silent(_, peer):
    peer.recv(1)


def trickling(_, peer):
    peer.sendall(b"\0\0\0\0\0\0\1\0")
    while True:
        peer.sendall(b"\0")
        time.sleep(0.002)


def answering(size):
    return lambda request, _: planning.estimates(request, lambda _: 4000, lambda _: size)


@pytest.mark.parametrize(
    ("respond", "cause"),
    [
        (silent, "no answer came within 150 ms"),
        (trickling, "no answer came within 150 ms"),
        (lambda *_: None, "closed the connection"),
        (lambda _, peer: peer.sendall(b"HTTP/1.1 200 OK\r\n\r\n"), "not a frame"),
        (lambda _, peer: peer.sendall(b"\0\0\0\0\xff\xff\xff\x0f"), "above the limit"),
        (lambda *_: {"joinEstimates": {}}, "do not fit"),
        (lambda *_: {"error": {"code": "internal", "message": "no\x1b[2J"}}, "no"),
        (answering((math.nan, 0, 1)), "do not fit"),
        (answering((-5, -6, 1)), "do not fit"),
    ],
)
def test_a_server_that_fails_is_left_alone(database, respond, cause):
    asked = []
    with (
        mock_server(lambda request, peer: asked.append(1) or respond(request, peer)) as server,
        session(database, server, synopsis_timeout=150, synopsis_retry_after="1h") as connection,
        session(database, None) as alone,
    ):
        note = reasons(connection, HOT)["u"][1]
        assert cause in note
        assert "\x1b" not in note
        assert "left alone" in reasons(connection, HOT)["u"][1]
        assert explain(connection, THREE)["Plan"] == explain(alone, THREE)["Plan"]
        assert len(asked) == 1


def test_a_preloaded_extension_shares_a_failure_and_tries_again():
    settings = "shared_preload_libraries = pg_synopsis\nsynopsis.min_rows = 0\nsynopsis.retry_after = 2s"
    asked = []
    with (
        running_postgres(planning.EXTENSION, settings=settings) as database,
        mock_server(lambda *_: asked.append(1)) as server,
    ):
        for _ in range(2):
            with session(database, server) as connection:
                connection.execute("CREATE TABLE IF NOT EXISTS t (n int); SELECT FROM t WHERE n = 1")
        assert len(asked) == 1
        time.sleep(2)
        with session(database, server) as connection:
            connection.execute("SELECT FROM t WHERE n = 1")
        assert len(asked) == 2


def test_a_cancel_is_obeyed_and_blames_no_server(database):
    with (
        mock_server(silent) as server,
        session(database, server, synopsis_timeout="1h", statement_timeout=100) as connection,
    ):
        for _ in range(2):
            with pytest.raises(psycopg.errors.QueryCanceled):
                connection.execute(HOT)
        assert count(connection, "SHOW enable_hashjoin") == "on"


def test_a_token_comes_from_a_file_that_only_a_superuser_names(stage, tmp_path):
    (tmp_path / "token").write_text("sesame\n")
    with served(stage[1], "--read-token-file", str(tmp_path / "token")) as (server, _):
        connection = session(stage[0], server.replace("127.0.0.1", "localhost"))
        assert "needs a token" in reasons(connection, HOT)["u"][1]
        path = count(connection, "SHOW data_directory") + "/token"
        connection.execute(f"COPY (SELECT 'sesame') TO '{path}'; SET synopsis.token_file = '{path}'")
        assert reasons(connection, HOT)["u, p"][0] == "synopsis"
        connection.execute("SET ROLE clerk; SET synopsis.enabled = off; SET synopsis.timeout = 5")
        for name in ("server", "token_file", "tls_ca", "retry_after"):
            with pytest.raises(psycopg.errors.InsufficientPrivilege):
                connection.execute(f"RESET synopsis.{name}")
        connection.close()


def test_hidden_rows_get_no_estimates(steered):
    secret = "SELECT FROM secrets s JOIN posts USING (user_id) WHERE age = 21"
    assert reasons(steered, secret)["s"] == ("postgres", "it is under row security")
    steered.execute("SET ROLE clerk")
    found = reasons(steered, "SELECT FROM adults a JOIN posts p ON a.id = p.user_id WHERE age = 40 AND kind = 1")
    assert (found["users"], found["p"][0]) == (("postgres", "this role may not read all of it"), "synopsis")
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        reasons(steered, HOT)
    with pytest.raises(psycopg.errors.InvalidParameterValue):
        reasons(steered, "SELECT 1; DROP TABLE posts")


def test_it_links_neither_rocksdb_nor_fftw():
    for library in (planning.EXTENSION, planning.ROOT / "build/libsynopsis_client.so"):
        content = library.read_bytes()
        assert b"libcapnp" in content
        assert not any(name in content for name in (b"rocksdb", b"fftw"))
