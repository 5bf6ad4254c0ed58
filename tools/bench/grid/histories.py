"""The ways in which a scenario's tables get into a warehouse. Each leaves the same rows."""

import numpy
import pyarrow

import synopsis
from bench.grid.shapes import DAYS, Schema

LARGEST = "f"


def roll_in(warehouse: synopsis.Warehouse, schema: Schema, history: str, settings: str) -> None:
    for name, keys in schema.keys.items():
        columns = [f"{key} int key" for key in keys] + [f"{column} int filter" for column in "abcv"]
        warehouse.execute(f"create table {name} ({', '.join(columns)}) {settings}")
    if history == "unrelated":
        warehouse.execute(f"create table other (k int key) {settings}")
        rows = schema.tables[LARGEST].num_rows
        keys_of_other = (5000 ** numpy.random.default_rng(0).random(rows)).astype(numpy.int64) * 7
        warehouse.roll_in("other", {"k": keys_of_other, "serial": numpy.arange(rows)}, partition="all")
    for name in reversed(schema.tables) if history == "reversed" else schema.tables:
        table = schema.tables[name]
        if history in ("partitions", "merges") and (name == LARGEST or history == "merges"):
            warehouse.roll_in(name, table, partition_by="day")
            if history == "merges":
                warehouse.merge(name, "*", into="all")
        elif history == "appends":
            step = -(-table.num_rows // 4)
            for start in range(0, table.num_rows, step):
                warehouse.roll_in(name, table.slice(start, step), partition="all", append=start > 0)
        elif history == "deletions":
            extra = table.slice(0, table.num_rows // 4)
            extra = extra.set_column(extra.column_names.index("day"), "day", [numpy.full(extra.num_rows, DAYS)])
            warehouse.roll_in(name, pyarrow.concat_tables([table, extra]), partition="all")
            warehouse.roll_in(name, extra, partition="all", delete=True)
        else:
            warehouse.roll_in(name, table, partition="all")
