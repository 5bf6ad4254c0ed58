import itertools
import os
import pickle
import re
import signal
import subprocess
import sys
import threading

import datasketches
import numpy as np
import pyarrow as pa
import pytest

import synopsis


def test_the_whole_cycle_locally_and_over_tcp(tmp_path, address):
    for location in (tmp_path / "local", address):
        with synopsis.open(location) as warehouse:
            summary = warehouse.roll_in("t", {"d": [1, 1, 2, 3], "x": [1, 2, 2, 3]}, partition_by="d", key="x")
            assert (summary.rows, summary.partitions) == (4, ["1", "2", "3"])
            answer = warehouse.query("t.x")
            assert (answer.estimate, answer.low, answer.high, answer.exact) == (3, 3, 3, True)
            assert [(each.each, each.estimate) for each in warehouse.query("t[$d].x for each d in t[1]")] == [("1", 2)]
            assert warehouse.merge("t", "1..2", into="0").replaced == ["1", "2"]
            assert warehouse.roll_out("t", keep_last=1) == ["0"]
            assert [(p.partition, p.rows) for p in warehouse.partitions("t")] == [("3", 1)]
            assert warehouse.execute("describe t")[0].rows[1]["detail"].startswith("auto key")
            with pytest.raises(synopsis.NotFoundError, match='did you mean "x"'):
                warehouse.query("t.y")
            with pytest.raises(synopsis.ConflictError) as caught:
                warehouse.roll_in("t", {"x": [1]}, partition="3")
            assert caught.value.code == "conflict"
        with pytest.raises(synopsis.Error, match="closed"):
            warehouse.tables()


def test_parts_travel_by_pickle(warehouse):
    definition = pickle.loads(pickle.dumps(warehouse.definition("t", key="x")))
    parts = [pickle.dumps(definition.build({"x": values}, partition="p")) for values in ([1, 2], [2, 3])]
    warehouse.commit(definition.merge(map(pickle.loads, parts)))
    assert warehouse.query("join(t a, t b on a.x = b.x)").estimate == 6
    with pytest.raises(synopsis.DamagedError):
        synopsis.Parts.from_bytes(b"nonsense")


def endless(batch):
    return pa.RecordBatchReader.from_batches(batch.schema, itertools.repeat(batch))


def test_ctrl_c_stops_a_roll_in_and_writes_nothing(warehouse):
    # The timer's thread can only run, and the stream only be read by helpers, if the GIL is released.
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        warehouse.roll_in("t", endless(pa.record_batch({"x": np.arange(100_000)})), partition="p", threads=2)
    assert warehouse.tables() == []


def test_ctrl_c_stops_queries_and_waits(warehouse, tmp_path):
    warehouse.roll_in("t", {"x": np.arange(100_000)}, partition="p", size=65536)
    for call in (
        lambda: warehouse.execute("t.x - t.x;" * 2_000_000),
        lambda: synopsis.open(tmp_path / "warehouse", wait=1e6),
    ):
        threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
        with pytest.raises(KeyboardInterrupt):
            call()


@pytest.mark.parametrize("count", [0, 1, 1000, 100_000])
def test_sketches_travel_to_and_from_datasketches(warehouse, count):
    theirs = datasketches.update_theta_sketch(12)
    for value in range(count):
        theirs.update(value)
    warehouse.roll_in("ours", {"x": np.arange(count).repeat(2)}, partition="p")  # Twice, so that rows do not clamp it.
    exported = datasketches.compact_theta_sketch.deserialize(warehouse.export_theta("ours.x"))
    assert exported.get_estimate() == pytest.approx(warehouse.query("ours.x").estimate)
    for compress in (False, True):
        sketch = theirs.compact().serialize(compress=compress)
        warehouse.import_theta("theirs", "x", sketch, partition="p", type="int", replace=True)
        assert warehouse.query("theirs.x").estimate == pytest.approx(theirs.get_estimate())
        assert warehouse.query("(ours.x - theirs.x) | (theirs.x - ours.x)").estimate == 0


def examples(page):
    return "\n".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL))


def test_the_manuals_python_example_runs(root, tmp_path, monkeypatch, capsys):
    subprocess.run([root / "tools/demo", "--files-only", tmp_path], check=True)
    monkeypatch.chdir(tmp_path)
    exec(examples(root / "docs/python.md").split("# On a cluster")[0], {})
    assert "2026-12-28" in capsys.readouterr().out


def test_the_manuals_client_needs_only_the_schema(root, address):
    with synopsis.open(address) as warehouse:
        warehouse.roll_in("visits", {"user": [1, 2, 2]}, partition="p")
    # A process aborts if it loads a schema twice, and other tests load this one.
    client = examples(root / "docs/protocol.md").replace("7433", address.rpartition(":")[2])
    assert subprocess.check_output([sys.executable, "-c", client], cwd=root / "server", text=True).split() == [
        "2.0",
        "2.0",
        "2.0",
    ]


def test_parts_of_the_first_release_commit_to_a_table_of_this_one(warehouse, root):
    parts = pickle.loads((root / "tests/fixtures/parts-1.pickle").read_bytes())[1]
    warehouse.execute("create table own (k key, c filter)")
    warehouse.commit(parts)
    warehouse.roll_in("own", {"k": [99], "c": ["x"]}, partition="q")
    assert warehouse.query("own[where c = 'x'].k").estimate == 26
