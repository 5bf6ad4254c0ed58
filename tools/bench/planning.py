"""What the tests and the benchmark of pg_synopsis share: servers for it to ask, and plans."""

import socket
import socketserver
import subprocess
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import capnp
import psycopg
from psycopg import sql

ROOT = Path(__file__).resolve().parents[2]
EXTENSION = ROOT / "build/postgres/pg_synopsis.so"
PROTOCOL: Any = capnp.load(str(ROOT / "server/protocol.capnp"), imports=["/usr/include"])

Message = dict[str, Any]
Connection = psycopg.Connection[tuple[Any, ...]]


@contextmanager
def served(warehouse: Path, *flags: str) -> Iterator[tuple[str, "subprocess.Popen[str]"]]:
    command = [str(ROOT / "build/bin/synopsis"), "serve", str(warehouse), "--listen", "127.0.0.1:0", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            assert server.stdout is not None
            yield server.stdout.readline().split()[-1], server
        finally:
            server.kill()


def connected_sets(request: Message) -> list[int]:
    """As bits, smallest first."""
    classes = [sum(1 << column["table"] for column in each["columns"]) for each in request["equalities"]]
    tables = [1 << i for i in range(len(request["tables"]))]
    found: list[int] = []
    level = set(tables)
    while level and len(found) < 512:
        found += sorted(level)
        level = {own | t for own in level for bits in classes if bits & own for t in tables if bits & t & ~own}
    return found


def count_query(request: Message, bits: int) -> str:
    """Plain SQL for the size of a part of the request's join."""
    inside = [(i, table) for i, table in enumerate(request["tables"]) if bits >> i & 1]
    scans = [
        f'(SELECT * FROM "{table["name"]}" WHERE {" AND ".join(["true", *table["conditions"]])}) t{i}'
        for i, table in inside
    ]
    conditions = ["true"]
    for equality in request["equalities"]:
        columns = [f't{each["table"]}."{each["name"]}"' for each in equality["columns"] if bits >> each["table"] & 1]
        conditions += [f"{columns[0]} = {other}" for other in columns[1:]]
    return f"SELECT COUNT(*) FROM {', '.join(scans)} WHERE {' AND '.join(conditions)}"


def estimates(
    request: Message, rows: Callable[[str], int], size: Callable[[int], tuple[float, float, float]]
) -> Message:
    """A response that has read everything. `size` gives an estimate and its interval."""
    joins = [
        dict(zip(("estimate", "low", "high"), size(bits), strict=True), tables=bits) for bits in connected_sets(request)
    ]
    tables = [
        {"rows": rows(table["name"]), "conditionObstacles": [""] * len(table["conditions"])}
        for table in request["tables"]
    ]
    equalities = [{"obstacles": [""] * len(each["columns"])} for each in request["equalities"]]
    return {"joinEstimates": {"tables": tables, "equalities": equalities, "joins": joins, "complete": True}}


def _read_frame(stream: Any) -> bytes:
    head = stream.read(4)
    if len(head) < 4:
        return b""
    segments = int.from_bytes(head, "little") + 1
    head += stream.read(segments // 2 * 8 + 4)
    words = sum(int.from_bytes(head[4 * i : 4 * i + 4], "little") for i in range(1, segments + 1))
    return bytes(head + stream.read(8 * words))


@contextmanager
def mock_server(respond: Callable[[Message, socket.socket], Message | None]) -> Iterator[str]:
    """Greets, and leaves each request for estimates to `respond`. If that gives None, it hangs up."""

    class Handler(socketserver.StreamRequestHandler):
        def handle(self) -> None:
            with suppress(ConnectionError):
                while frame := _read_frame(self.rfile):
                    with PROTOCOL.Request.from_bytes(frame) as message:
                        request = message.to_dict()
                    fields = {"hello": {}} if "hello" in request else respond(request["estimateJoins"], self.request)
                    if fields is None:
                        return
                    self.wfile.write(PROTOCOL.Response.new_message(version=1, id=request["id"], **fields).to_bytes())

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"tcp://127.0.0.1:{server.server_address[1]}"
        finally:
            server.shutdown()


def session(database: str, server: str | None, **settings: object) -> Connection:
    """With the extension loaded, unless there is no server. `synopsis_timeout` stands for synopsis.timeout."""
    connection = psycopg.connect(database, autocommit=True, prepare_threshold=None)
    if server is not None:
        connection.execute("LOAD 'pg_synopsis'")
        settings = {"synopsis_server": server, **settings}
    for name, value in settings.items():
        connection.execute("SELECT set_config(%s, %s, false)", [name.replace("synopsis_", "synopsis."), str(value)])
    return connection


def explain(connection: Connection, query: str, options: str = "SUMMARY") -> Message:
    plan: Message = connection.execute(sql.SQL(f"EXPLAIN (FORMAT JSON, {options}) {query}")).fetchall()[0][0][0]
    return plan


def top_rows(connection: Connection, query: str) -> float:
    """The estimated rows of the join under COUNT(*)."""
    return float(explain(connection, query.replace("COUNT(*)", "1", 1))["Plan"]["Plan Rows"])


def shape(node: Message) -> Message:
    """A plan without its estimates."""
    figures = ("Startup Cost", "Total Cost", "Plan Rows", "Plan Width")
    return {
        name: [shape(child) for child in value] if name == "Plans" else value
        for name, value in node.items()
        if name not in figures
    }
