"""Two-partition unions over loopback, beside Redis's two-key PFCOUNT. The servers are started here."""

import os
import socket
import subprocess
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import numpy

import synopsis
from bench.harness import Bench, Row, at_least

PARTITIONS = 100
VALUES = 20_000


@contextmanager
def running(*command: object) -> Iterator["subprocess.Popen[str]"]:
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as run:
        try:
            yield run
        finally:
            run.terminate()


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def wait_for_line(process: "subprocess.Popen[str]", text: str) -> str:
    for line in process.stdout or ():
        if text in line:
            return line
    raise RuntimeError(f"{process.args!r} ended before it was ready")


def values_of(partition: int) -> range:
    return range(partition * VALUES // 2, partition * VALUES // 2 + VALUES)


def pgbench(bench: Bench, address: str, mode: str) -> float:
    """The rate of the unions that `bench_load` asks for, from one thread as there."""
    script = bench.scratch / "unions.sql"
    script.write_text(
        f"\\set a random(0, {PARTITIONS - 1})\n\\set b (:a + random(1, {PARTITIONS - 1})) % {PARTITIONS}\n"
        "t[:a].x | t[:b].x;\n"
    )
    command = ["pgbench", "--no-vacuum", "--client=16", "--time=2", f"--protocol={mode}", f"--file={script}", address]
    report = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return float(report.partition("tps = ")[2].split()[0])


def fill_redis(port: int) -> None:
    with socket.create_connection(("127.0.0.1", port)) as peer:
        for i in range(PARTITIONS):
            for start in range(0, VALUES, 5000):
                peer.sendall(f"PFADD p{i} {' '.join(map(str, values_of(i)[start : start + 5000]))}\r\n".encode())
                peer.recv(64)


def run(bench: Bench) -> Iterator[Row]:
    def load(kind: str, port: object, connections: int) -> list[float]:
        time.sleep(0.2)
        return [float(word) for word in bench.run("bench_load", kind, port, connections, 2, PARTITIONS).split()]

    def side_by_side(kind: str, ports: Sequence[object]) -> float:
        with ThreadPoolExecutor(len(ports)) as pool:
            return sum(pool.map(lambda port: load(kind, port, 16 // len(ports))[0], ports))

    with ExitStack() as stack:
        serve = ["serve", bench.new_path(), "--listen", "127.0.0.1:0", "--postgres", "127.0.0.1:0"]
        ours = stack.enter_context(running(bench.binaries / "synopsis", *serve))
        address, postgres = (wait_for_line(ours, "listening on").split()[-1] for _ in range(2))
        with synopsis.open(address) as warehouse:
            for i in range(PARTITIONS):
                warehouse.roll_in("t", {"x": numpy.array(values_of(i))}, partition=str(i))
        # Redis runs its commands on one thread, so it gets a copy for each core.
        redis_ports = []
        for _ in range(min(len(os.sched_getaffinity(0)), 16)):
            redis_ports.append(free_port())
            redis = [
                "redis-server",
                "--bind",
                "127.0.0.1",
                "--port",
                redis_ports[-1],
                "--save",
                "",
                "--dir",
                bench.scratch,
            ]
            wait_for_line(stack.enter_context(running(*redis)), "Ready to accept")
            fill_redis(redis_ports[-1])

        port = address.rpartition(":")[2]
        rounds = [
            (side_by_side("synopsis", [port] * len(redis_ports)), side_by_side("redis", redis_ports)) for _ in range(3)
        ]
        rate, peer_rate = map(max, zip(*rounds, strict=True))
        detail = f"{rate:,.0f} and {peer_rate:,.0f} a second"
        yield at_least(
            "Unions on 16 connections, over `PFCOUNT` from a Redis on each core", rate / peer_rate, 1, detail
        )
        for mode in ("simple", "prepared"):
            rounds = [(pgbench(bench, postgres, mode), load("synopsis", port, 16)[0]) for _ in range(3)]
            rate, native = map(max, zip(*rounds, strict=True))
            work = f"The same from `pgbench`, {mode}, over the native protocol"
            yield at_least(work, rate / native, 0.7, f"{rate:,.0f} and {native:,.0f} a second")
        rate, answered = load("synopsis", port, 1000)
        yield at_least("Open connections, all answered", answered, 1000, f"{rate:,.0f} a second", "{:,.0f}")
