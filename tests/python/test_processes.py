"""Forks, interrupts and the limits of a process. What is reported is what happened."""

import contextlib
import multiprocessing
import os
import pickle
import resource
import signal
import subprocess
import sys
import threading
import time

import pytest

import synopsis

pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")


def script(source, *arguments):
    """Runs Python in a process of its own, in which a hang or a leftover thread harms no other test."""
    prelude = "import os, signal, sys, threading, time, synopsis\n"
    done = subprocess.run(
        [sys.executable, "-c", prelude + source, *arguments], capture_output=True, text=True, timeout=120, check=False
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


inherited = None


def roll_and_count(number, warehouse=None):
    warehouse = warehouse or inherited
    try:
        warehouse.roll_in("t", {"x": range(number + 1)}, partition=f"p{number}")
        return {warehouse.query(f"t[p{number}].x").estimate for _ in range(50)}
    except synopsis.DeniedError as error:
        return str(error)


def in_forks(warehouse, work):
    global inherited  # noqa: PLW0603
    inherited = warehouse
    with multiprocessing.get_context("fork").Pool(3) as pool:
        return pool.map_async(work, range(6)).get(120)


def count_all(_):
    return inherited.query("t.x").estimate


def test_an_inherited_directory_refuses_at_once_and_is_unharmed(warehouse):
    warehouse.roll_in("t", {"x": [1]}, partition="first")
    assert all("inherited through fork" in each for each in in_forks(warehouse, roll_and_count))
    warehouse.roll_in("t", {"x": [2]}, partition="second")
    assert warehouse.query("t.x").estimate == 2
    assert warehouse.verify().damage == []
    with pytest.raises(TypeError, match="one process"):
        pickle.dumps(warehouse)


def test_an_inherited_reader_reads(warehouse, tmp_path):
    warehouse.roll_in("t", {"x": [1, 2]}, partition="p")
    warehouse.close()
    with synopsis.open(tmp_path / "warehouse", read_only=True) as reader:
        assert in_forks(reader, count_all) == [2] * 6
        assert reader.query("t.x").estimate == 2


def test_workers_of_a_served_warehouse_get_their_own_answers(address):
    with synopsis.open(address) as warehouse:
        warehouse.execute("create table t (x)")
        assert in_forks(warehouse, roll_and_count) == [{number + 1} for number in range(6)]
        assert roll_and_count(9, pickle.loads(pickle.dumps(warehouse))) == {10}
        assert len(warehouse.partitions("t")) == 7


@pytest.mark.parametrize("parent", ["parent.close()", "pass"])
def test_a_child_opens_a_warehouse_of_its_own_and_exits(tmp_path, parent):
    source = f"""
parent = synopsis.open(sys.argv[1] + "/parent")
parent.roll_in("t", {{"x": [1]}}, partition="p")
{parent}
if os.fork() == 0:
    signal.alarm(30)
    for name in "pq":
        with synopsis.open(sys.argv[1] + "/child") as own:
            own.roll_in("t", {{"x": [name]}}, partition=name)
    del parent
    sys.exit(7)
print(os.waitstatus_to_exitcode(os.wait()[1]), synopsis.open(sys.argv[1] + "/child", wait=0).query("t.x").estimate)
"""
    assert script(source, tmp_path) == ["7", "2.0"]


def test_a_child_keeps_no_lock_of_a_parent_that_died(tmp_path):
    source = """
held = synopsis.open(sys.argv[1], seed=1)
parent = os.getpid()
if os.fork() != 0:
    os._exit(0)
while os.getppid() == parent:
    time.sleep(0.01)
print(len(synopsis.open(sys.argv[1], wait=10).tables()), flush=True)
os._exit(0)
"""
    assert script(source, tmp_path / "w") == ["0"]


def test_query_warns_when_it_writes(warehouse):
    warehouse.roll_in("t", {"x": [1]}, partition="p")
    with pytest.warns(UserWarning, match="execute"):
        warehouse.query("drop table t")
    assert warehouse.tables() == []


@pytest.mark.parametrize("served", [False, True])
def test_ctrl_c_at_any_moment_of_a_commit_says_what_happened(tmp_path, address, served):
    source = """
import warnings
warehouse = synopsis.open(sys.argv[1])
parts = warehouse.definition("t").build({"p": range(20000)}, partition_by="p")
start = time.monotonic()
warehouse.commit(parts)
whole = time.monotonic() - start
signal.signal(signal.SIGALRM, signal.default_int_handler)
for share in (0.1, 0.4, 0.7, 0.85, 0.95):
    warehouse.execute("drop table if exists t")
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        try:
            signal.setitimer(signal.ITIMER_REAL, whole * share)
            warehouse.commit(parts)
            signal.setitimer(signal.ITIMER_REAL, 0)
            said = "late" if warned else "made"
        except KeyboardInterrupt:
            said = "stopped"
        except synopsis.OutcomeUnknownError:
            said = "unknown"
    if said == "late":
        try:
            warehouse.execute("create table next (x)")
            said = "ignored"
        except KeyboardInterrupt:
            pass
    print(f"{said}:{len(warehouse.tables())}")
"""
    outcomes = set(script(source, address if served else tmp_path / "w"))
    assert outcomes <= {"stopped:0", "late:1", "made:1"} | ({"unknown:0", "unknown:1"} if served else set())
    assert outcomes != {"made:1"}


def test_ctrl_c_in_a_script_says_that_its_earlier_writes_stand(tmp_path):
    source = """
signal.signal(signal.SIGALRM, signal.default_int_handler)
with synopsis.open(sys.argv[1]) as warehouse:
    warehouse.roll_in("t", {"c": range(20000)}, partition="p", filter=["c"])
    try:
        signal.setitimer(signal.ITIMER_REAL, 1)
        warehouse.execute("save m = t.c;" + "select count(*) from t x, t y where x.c + y.c = -1;" * 100)
    except KeyboardInterrupt as raised:
        print(raised.__notes__[0].split()[0], warehouse.query("m").estimate > 0)
"""
    assert script(source, tmp_path / "w") == ["1", "True"]


@pytest.mark.parametrize("rows", [None, 3, 300_000])
def test_ctrl_c_stops_the_wait_for_a_quiet_pipe(tmp_path, rows):
    os.mkfifo(tmp_path / "pipe")
    source = """
signal.signal(signal.SIGALRM, signal.default_int_handler)
try:
    with synopsis.open(sys.argv[1] + "/w") as warehouse:
        signal.setitimer(signal.ITIMER_REAL, 0.5)
        warehouse.roll_in("t", sys.argv[1] + "/pipe", threads=4)
except KeyboardInterrupt:
    print("stopped")
"""
    done = threading.Event()

    def feed():
        with contextlib.suppress(BrokenPipeError), (tmp_path / "pipe").open("w") as pipe:
            print("x", *range(rows), sep="\n", file=pipe, flush=True)
            done.wait()

    if rows:
        threading.Thread(target=feed, daemon=True).start()
    try:
        assert script(source, tmp_path) == ["stopped"]
    finally:
        done.set()
    assert not (tmp_path / "w").exists()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_first_roll_in_leaves_no_warehouse(tmp_path, command, stop):
    arguments = [command, "roll-in", tmp_path / "new/w", "t", "-", "--partition", "p"]
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        wait_until((tmp_path / "new/w/CURRENT").exists)
        process.send_signal(stop)
        assert process.wait(60) == -stop
        assert "nothing was written" in process.stderr.read()
    assert list(tmp_path.iterdir()) == []


def test_an_interrupted_backup_leaves_nothing_or_a_whole_copy(warehouse, tmp_path, command):
    warehouse.roll_in("t", {"p": range(50000)}, partition_by="p")
    warehouse.close()
    with subprocess.Popen([command, "backup", tmp_path / "warehouse", tmp_path / "copy"]) as process:
        wait_until(lambda: list(tmp_path.glob("copy*")))
        process.send_signal(signal.SIGINT)
    left = sorted(path.name for path in tmp_path.iterdir())
    assert (process.returncode, left) in [(-signal.SIGINT, ["warehouse"]), (0, ["copy", "warehouse"])]


@contextlib.contextmanager
def limited_server(command, directory, limits, *flags):
    def restrict():
        for kind, limit in limits.items():
            resource.setrlimit(kind, (limit, limit))

    arguments = [command, "serve", directory, "--listen", "127.0.0.1:0", *flags]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True, preexec_fn=restrict) as server:  # noqa: PLW1509
        try:
            yield server
        finally:
            server.terminate()


def test_a_server_that_cannot_start_its_threads_says_so(tmp_path, command, capfd):
    limits = {resource.RLIMIT_AS: 1 << 30, resource.RLIMIT_STACK: 8 << 20}
    with limited_server(command, tmp_path / "w", limits, "--threads", "256") as server:
        assert server.wait(60) == 1
    assert "cannot start a thread" in capfd.readouterr().err


def test_a_limit_on_file_size_fails_only_the_write_that_passes_it(tmp_path, command):
    with limited_server(command, tmp_path / "w", {resource.RLIMIT_FSIZE: 200_000}) as server:
        warehouse = synopsis.open(server.stdout.readline().split()[-1])
        warehouse.roll_in("t", {"x": [1]}, partition="p")
        with pytest.raises(synopsis.IoError, match="nothing was written"):
            warehouse.roll_in("wide", {f"c{i}": range(9000) for i in range(20)}, partition="p")
        warehouse.roll_in("t", {"x": [2]}, partition="q")
        assert warehouse.query("t.x").estimate == 2


def test_clients_are_turned_away_before_the_store_lacks_descriptors(tmp_path, command):
    with limited_server(command, tmp_path / "w", {resource.RLIMIT_NOFILE: 256}) as server:
        address = server.stdout.readline().split()[-1]
        clients = []
        for _ in range(400):
            with contextlib.suppress(synopsis.BusyError):
                clients.append(synopsis.open(address))
        assert 100 < len(clients) < 256
        for number, client in enumerate(clients[:30]):
            client.roll_in("t", {"x": [number]}, partition=str(number))
            client.roll_out("t", keep_last=3)
        assert clients[-1].query("t.x").estimate == 3
