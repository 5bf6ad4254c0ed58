"""Tokens, TLS, limits and cancels in PostgreSQL's protocol, and messages that no driver would send."""

import socket
import struct
import subprocess
import threading
import time

import psycopg
import pytest
from postgres_server import fill, serving

import synopsis

SLOW = (
    "SELECT COUNT(*) FROM generate_series(1, 9000) a, generate_series(1, 9000) b, "
    "generate_series(1, 9000) c, pg_type WHERE a + b + c < oid"
)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = fill(tmp_path_factory.mktemp("rules") / "shop")
    flags = ["--max-frame-mb", "1", "--max-query-seconds", "600"]
    with serving(folder, *flags, SYNOPSIS_TOKEN="sesame", SYNOPSIS_READ_TOKEN="peek") as running:
        yield running


@pytest.fixture
def bystander(server):
    """A client that is served all the while."""
    with psycopg.connect(server.url("peek"), autocommit=True) as connection:
        yield connection
        assert connection.execute("rows(visits)").fetchone()[0] == 600


def message(kind, *fields):
    body = b"".join(each.encode() + b"\0" if isinstance(each, str) else each for each in fields)
    return kind + struct.pack(">I", len(body) + 4) + body


STARTUP = message(b"", struct.pack(">I", 3 << 16), "user", "u", "")
NONE = b"\0\0"


class Raw:
    def __init__(self, server, authenticated=False):
        if authenticated:
            self.owner = psycopg.connect(server.url("sesame"))
            self.socket = socket.fromfd(self.owner.fileno(), socket.AF_INET, socket.SOCK_STREAM)
        else:
            self.socket = socket.create_connection(("127.0.0.1", server.port))
        self.socket.settimeout(30)
        self.stream = self.socket.makefile("rb")

    def ask(self, *messages):
        """The types of the replies up to ReadyForQuery or the end, with each error as its SQLSTATE."""
        self.socket.sendall(b"".join(messages))
        replies = []
        while replies[-1:] != ["Z"] and (kind := self.stream.read(1)):
            body = self.stream.read(struct.unpack(">I", self.stream.read(4))[0] - 4)
            replies.append(body.split(b"\0C")[1][:5].decode() if kind == b"E" else kind.decode())
        return " ".join(replies)


def test_a_wrong_or_missing_token_is_refused_and_logged(server, bystander):
    for password in ("wrong", "sesam", None):
        with pytest.raises(psycopg.OperationalError, match="password"):
            psycopg.connect(server.url(password))
    assert Raw(server).ask(STARTUP, message(b"Q", "drop table visits")) == "R 08P01"
    assert Raw(server).ask(STARTUP, message(b"p", "SCRAM-SHA-256", struct.pack(">I", 3), b"n,,")) == "R 08P01"
    assert "hello failed: the password is wrong" in server.log.read_text()


def test_a_read_only_token_cannot_write(server, bystander):
    for statements in ("drop table visits", "SET default_transaction_read_only = off; drop table visits"):
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            bystander.execute(statements)
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        bystander.execute("save s = visits[where user = %s].user", [1])


def test_writes_are_logged_and_requests_counted(server):
    def executed():
        with synopsis.open(server.native, token="peek") as warehouse:
            return sum(
                m.value
                for m in warehouse.stats()
                if (m.name, m.labels) == ("synopsis_requests_total", 'operation="execute"')
            )

    before = executed()
    with psycopg.connect(server.url("sesame"), autocommit=True) as connection:
        assert connection.execute("create table fresh (n int)").statusmessage == "CREATE TABLE"
    assert executed() == before + 1
    assert 'created table "fresh"' in server.log.read_text()


def test_an_oversized_message_is_refused_from_its_header(server, bystander):
    assert Raw(server).ask(struct.pack(">II", 5000, 3 << 16)) == "54000"
    assert Raw(server).ask(STARTUP, b"p" + struct.pack(">I", 5000)) == "R 54000"
    assert Raw(server, True).ask(b"Q" + struct.pack(">I", 2 << 20)) == "54000"
    assert Raw(server).ask(b"GET / HTTP/1.1\r\n\r\n") == "54000"
    for header in (b"Q\0\0\0\0", b"Q\xff\xff\xff\xff", message(b"F"), message(b"Q", b"no end")):
        assert Raw(server, True).ask(header) == "08P01"


def test_what_a_session_keeps_is_bounded(server, bystander):
    client = Raw(server, True)
    text = "SELECT 1 -- " + "x" * 300_000
    assert client.ask(*(message(b"P", f"s{i}", text, NONE) for i in range(5)), message(b"S")) == "1 1 1 54000 Z"
    assert client.ask(message(b"C", b"S", "s0"), message(b"P", "s9", text, NONE), message(b"S")) == "3 1 Z"


def test_the_extended_protocol_recovers_at_sync(server):
    client = Raw(server, True)
    parse = message(b"P", "s", "SELECT DISTINCT day FROM visits WHERE user <> $1", NONE)
    bind = message(b"B", "p", "s", NONE, b"\0\1", struct.pack(">I", 1), b"7", NONE)
    two_rows, sync = message(b"E", "p", struct.pack(">I", 2)), message(b"S")
    assert (
        client.ask(parse, message(b"D", b"S", "s"), bind, two_rows, message(b"H"), two_rows, sync)
        == "1 t T 2 D D s D C Z"
    )
    assert client.ask(two_rows, bind, sync) == "34000 Z"
    assert client.ask(parse, sync) == "42P05 Z"
    assert client.ask(bind, bind, sync) == "2 42P03 Z"
    assert client.ask(message(b"B", "", "s", NONE, NONE, NONE), sync) == "08P01 Z"
    assert client.ask(message(b"B", "", "s", NONE, b"\0\1", struct.pack(">I", 99)), sync) == "08P01 Z"
    assert client.ask(message(b"P", "", "SELECT 1; SELECT 2", NONE), sync) == "42601 Z"
    empty = [
        message(b"P", "", "", NONE),
        message(b"B", "", "", NONE * 3),
        message(b"D", b"P", ""),
        message(b"E", "", bytes(4)),
    ]
    assert client.ask(*empty, sync) == "1 2 n I Z"


def test_a_column_whose_type_was_told_keeps_it_or_fails(server):
    client = Raw(server, True)
    assert (
        client.ask(
            message(b"P", "s", 'SELECT DISTINCT "a b" FROM "Odd Name" WHERE "a b"::text <> $1', NONE), message(b"S")
        )
        == "1 Z"
    )

    def run(without, *describe):
        bind = message(b"B", "", "s", NONE, b"\0\1", struct.pack(">I", 1), without, b"\0\1\0\1")
        return client.ask(bind, *describe, message(b"E", "", bytes(4)), message(b"S"))

    assert run(b"x", message(b"D", b"P", "")) == "2 T D D C Z"
    assert run(b"2") == "2 0A000 Z"


def test_a_cancel_and_a_timeout_stop_a_query(server, bystander):
    with psycopg.connect(server.url("peek"), autocommit=True) as connection:
        stop = threading.Event()

        def cancel():
            while not stop.wait(0.05):
                connection.cancel_safe()

        thread = threading.Thread(target=cancel)
        thread.start()
        with pytest.raises(psycopg.errors.QueryCanceled):
            connection.execute(SLOW)
        stop.set()
        thread.join()
        assert connection.execute("SELECT 1").fetchall() == [(1,)]
        connection.execute("SET statement_timeout = '50ms'")
        with pytest.raises(psycopg.errors.QueryCanceled):
            connection.execute(SLOW)


def test_a_cancel_needs_the_sessions_secret(server):
    with psycopg.connect(server.url("peek"), autocommit=True, options="-c statement_timeout=600") as connection:
        guess = message(b"", struct.pack(">III", 80877102, connection.info.backend_pid, 0))
        threading.Timer(0.1, lambda: Raw(server).ask(guess)).start()
        with pytest.raises(psycopg.errors.QueryCanceled, match="statement_timeout"):
            connection.execute(SLOW)


def test_half_sent_messages_and_too_many_clients_hold_nobody_up(tmp_path):
    with serving(
        fill(tmp_path / "shop"), "--max-idle-seconds", "2", "--max-connections", "4", "--threads", "1"
    ) as server:
        halves = [Raw(server), Raw(server, True), Raw(server, True)]
        halves[0].socket.sendall(STARTUP[:9])
        halves[1].socket.sendall(message(b"Q", "drop table visits")[:-1])
        halves[2].socket.sendall(message(b"Q", SLOW))
        with psycopg.connect(server.url()) as connection:
            with pytest.raises(psycopg.OperationalError, match="limit of 4 connections"):
                psycopg.connect(server.url())
            halves[2].socket.shutdown(socket.SHUT_RDWR)
            assert connection.execute("rows(visits)").fetchone()[0] == 600
        assert [half.ask() for half in halves[:2]] == ["", ""]
        time.sleep(0.1)
        assert server.log.read_text().count("not sent whole in time") == 2
        assert "600" in server.psql("rows(visits)").stdout


def test_with_a_certificate_it_speaks_only_tls(tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    make = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test "
        "-addext subjectAltName=IP:127.0.0.1"
    )
    subprocess.run([*make.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    with serving(
        fill(tmp_path / "shop"), "--tls-cert", certificate, "--tls-key", key, SYNOPSIS_TOKEN="sesame"
    ) as server:
        with psycopg.connect(server.url("sesame"), sslmode="verify-full", sslrootcert=str(certificate)) as connection:
            assert connection.execute("rows(visits)").fetchone()[0] == 600
        with pytest.raises(psycopg.OperationalError, match="only TLS"):
            psycopg.connect(server.url("sesame"), sslmode="disable")
        assert Raw(server).ask(message(b"", struct.pack(">I", 80877103)), STARTUP) == "08P01"


def test_another_address_than_loopback_needs_a_token(command, tmp_path):
    arguments = [command, "serve", tmp_path / "w", "--listen", "127.0.0.1:0", "--postgres", "0.0.0.0:0"]
    done = subprocess.run(arguments, capture_output=True, text=True, timeout=60)
    assert done.returncode == 1
    assert "needs a token" in done.stderr
