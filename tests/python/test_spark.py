import os
import sys

import pytest
from pyspark import TaskContext
from pyspark.sql import SparkSession, functions

import synopsis
import synopsis.spark

pytestmark = pytest.mark.spark


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    scratch = str(tmp_path_factory.mktemp("spark"))
    os.environ.update(PYSPARK_PYTHON=sys.executable, SPARK_LOCAL_IP="127.0.0.1", SPARK_LOCAL_DIRS=scratch)
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.sql.session.timeZone": "UTC",
        "spark.sql.shuffle.partitions": "2",
        "spark.sql.warehouse.dir": scratch,
        "spark.executorEnv.PYTHONPATH": os.environ.get("PYTHONPATH", ""),
        "spark.scheduler.minRegisteredResourcesRatio": "1",
    }
    session = SparkSession.builder.master("local-cluster[2,1,1024]").config(map=settings).getOrCreate()
    yield session
    session.stop()


def test_executors_build_what_one_process_would_although_a_task_fails(spark, address, warehouse, tmp_path):
    failed = str(tmp_path / "failed")

    def fail_once(batches):
        for number, batch in enumerate(batches):
            context = TaskContext.get()
            if number == 1 and context.partitionId() == 1 and context.attemptNumber() == 0:
                os.mkdir(failed)  # noqa: PTH102
                raise RuntimeError("this task fails once, after some of its rows")
            yield batch

    frame = spark.range(0, 120_000, numPartitions=4).selectExpr(
        "if(id % 13 = 0, null, id % 20011) as user",
        "concat('sku-', id % 97) as item",
        "timestamp_seconds(1796083200 + id * 2) as ts",
    )
    options = {"partition_by": "day(ts)", "key": "user", "append": True, "batch_id": "job-1"}
    summary = synopsis.spark.roll_in(frame.mapInArrow(fail_once, frame.schema), address, "t", **options)
    assert (tmp_path / "failed").exists()
    assert (summary.rows, len(summary.partitions)) == (120_000, 3)

    rows = frame.toArrow()
    warehouse.roll_in("t", rows, **options)
    with synopsis.open(address) as served:
        assert served.roll_in("t", rows, **options).repeated
        for column in ("user", "item", "ts"):
            assert served.export_theta(f"t.{column} using akmv") == warehouse.export_theta(f"t.{column} using akmv")
        for query in (
            "rows(t.user)",
            "t[$d].user using akmv for each d in t",
            "join(t a, t b on a.user = b.user) using count_sketch",
        ):
            assert served.query(query) == warehouse.query(query)


def test_breakdowns_are_built_through_spark(spark, tmp_path):
    frame = spark.range(0, 200_000, numPartitions=4).selectExpr(
        "id % 50021 as user", "if(id % 4999 = 0, 'rare', string(id % 7)) as land", "id % 1009 * 1.0d as amount", "id"
    )
    synopsis.spark.roll_in(frame, tmp_path / "w", "t", partition="p", key="user", filter=["land", "amount"])
    sql = "select land, count(*) as n, sum(amount) as total, count(distinct user) as users from t group by land"
    frame.createOrReplaceTempView("t")
    truths = {row.land: row for row in spark.sql(sql).collect()}
    with synopsis.open(tmp_path / "w") as warehouse:
        rows = {row["land"]: row for row in warehouse.select(sql)}
    assert rows.keys() == truths.keys()
    for land, row in rows.items():
        assert (row["n"].estimate, row["n"].exact) == (truths[land].n, True)
        assert (row["total"].estimate, row["total"].exact) == (truths[land].total, True)
        assert row["users"].estimate == pytest.approx(truths[land].users, rel=0.1)
    assert rows["rare"]["users"].exact


def test_sparks_own_sketch_matches_ours(spark, warehouse):
    frame = spark.range(200_000)
    warehouse.roll_in("ours", frame.toArrow(), partition="p")
    sketch = frame.select(functions.theta_sketch_agg("id")).first()[0]
    warehouse.import_theta("theirs", "id", sketch, partition="p", type="int")
    assert warehouse.query("jaccard(ours.id, theirs.id)").estimate == 1


def test_an_empty_frame_with_a_timestamp_makes_its_partition(spark, tmp_path):
    frame = spark.createDataFrame([], "user long, ts timestamp, tags array<string>")
    summary = synopsis.spark.roll_in(frame, tmp_path / "w", "t", partition="p")
    assert (summary.rows, summary.partitions) == (0, ["p"])


def test_values_come_through_spark_as_through_text(spark, tmp_path):
    frame = spark.sql(
        "select cast(id as decimal(38, 2)) as n, array('a', string(id)) as tags, id > 0 as paid,"
        " timestamp'2026-03-28 22:30:00' + make_interval(0, 0, 0, 0, int(id)) as ts from range(3)"
    )
    options = {"partition_by": "day(ts)", "time_zone": "Europe/Berlin", "filter": "paid"}
    assert synopsis.spark.roll_in(frame, tmp_path / "w", "t", **options).partitions == ["2026-03-28", "2026-03-29"]
    with synopsis.open(tmp_path / "w") as warehouse:
        warehouse.roll_in("u", {"x": ["0", "1", "2"]}, partition="p")
        for query, truth in {"t.n & u.x": 3, "t.tags - u.x": 1, "rows(t[where paid])": 2}.items():
            assert (warehouse.query(query).estimate, warehouse.query(query).exact) == (truth, True)
