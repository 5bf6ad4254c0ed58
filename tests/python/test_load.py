import json
import subprocess
import sys

import pyarrow
import pyarrow.parquet
import pytest

import synopsis
from bench import loading, workloads
from bench.harness import Bench, Skipped

JOINED = "SELECT SUM(amount) FROM orders o JOIN users u ON o.user_id = u.id WHERE u.country = 'DE'"


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def exact(warehouse, sql):
    answer = warehouse.query(sql)
    assert answer.exact
    return answer.estimate


def columns(table):
    return [line.strip(" ,") for line in table.declaration.splitlines()[1:-1]]


@pytest.fixture
def shop(tmp_path):
    users = "".join(
        f"{i},Maria Zyx{chr(97 + i % 26)},qq{i}@example.org,{'DE' if i % 4 else 'FR'}\n" for i in range(200)
    )
    orders = "".join(f"{i % 150},{i % 7},2026-03-{1 + i % 3:02},it came in box number {i} today\n" for i in range(900))
    files = {"users.csv": "id,name,contact,country\n" + users, "orders.csv": "user_id,amount,day,remark\n" + orders}
    return write(tmp_path / "shop", files)


GERMAN_SUM = sum(i % 7 for i in range(900) if i % 150 % 4)


def test_a_folder_answers_joins_and_its_own_questions(warehouse, shop):
    summary = warehouse.load(shop)
    assert summary.foreign_keys == [("orders", "user_id", "users", "id")]
    assert exact(warehouse, JOINED) == GERMAN_SUM
    assert len(summary.questions) == 3
    for question in summary.questions:
        assert warehouse.select(question)


def test_a_served_warehouse_loads_once(address, shop):
    with synopsis.open(address) as served:
        served.load(shop)
        assert [(each.files, each.unchanged_files) for each in served.load(shop).tables] == [(0, 1), (0, 1)]
        served.load(shop, replace=True)
        assert exact(served, JOINED) == GERMAN_SUM


def test_names_addresses_and_prose_are_not_stored_unless_asked(warehouse, shop):
    orders, users = warehouse.load(shop, dry_run=True).tables
    assert columns(orders) == ["user_id int key", "amount int filter", "day date filter", "remark text"]
    assert columns(users) == ["id int key", "name text", "contact text key", "country text filter"]
    assert warehouse.tables() == []
    assert "name text filter" in columns(warehouse.load(shop, filter=["users.name"]).tables[1])
    with pytest.raises(synopsis.Error, match="no new table has a column"):
        warehouse.load(write(shop, {"more.csv": "a\n1\n"}), key=["b"])


def test_the_printed_declarations_make_the_same_tables(warehouse, shop):
    for table in warehouse.load(shop, dry_run=True).tables:
        warehouse.execute(table.declaration.replace("country text filter", "country citext filter"))
    assert [table.declaration for table in warehouse.load(shop).tables] == ["", ""]
    assert exact(warehouse, JOINED.replace("'DE'", "'de'")) == GERMAN_SUM


@pytest.mark.parametrize(
    ("cells", "declared", "condition", "passing"),
    [
        (["01/02/2026", "25/02/2026", "03/04/2026"], "date", "x < '2026-03-01'", 2),
        (["01/02/2026", "02/25/2026", "03/01/2026"], "date", "x < '2026-02-01'", 1),
        (["1,5", "1.234,25", "7"], "float", "x > 1000", 1),
        (["1", "NA", "3"], "int", "x IS NULL", 1),
        (["007", "7", "08"], "text", "x = '007'", 1),
        (["true", "false", "true"], "boolean", "x = true", 2),
    ],
)
def test_spellings_are_found(warehouse, tmp_path, cells, declared, condition, passing):
    write(tmp_path, {"t.csv": "x;y\n" + "".join(f"{cell};a\n" for cell in cells)})
    assert columns(warehouse.load(tmp_path / "t.csv").tables[0])[0] == f"x {declared} filter"
    assert exact(warehouse, f"SELECT COUNT(*) FROM t WHERE {condition}") == passing


def test_dates_that_read_both_ways_are_not_guessed(warehouse, tmp_path):
    write(tmp_path, {"t.csv": "x,y\n01/02/2026,a\n03/04/2026,b\n"})
    assert columns(warehouse.load(tmp_path / "t.csv", dry_run=True).tables[0])[0] == "x auto filter"
    assert columns(warehouse.load(tmp_path / "t.csv", date_order="dmy").tables[0])[0] == "x date filter"


@pytest.mark.parametrize("by", [None, "day(at)"])
def test_a_second_load_reads_only_what_is_new_or_changed(warehouse, tmp_path, by):
    data = write(tmp_path / "d", {"t/a.csv": "at,n\n2026-01-01,1\n", "t/b.csv": "at,n\n2026-01-02,10\n"})

    def load():
        (table,) = warehouse.load(data, partition_by=by).tables
        return table.files, exact(warehouse, "SELECT SUM(n) FROM t")

    assert load() == (2, 11)
    assert load() == (0, 11)
    write(data, {"t/c.csv": "at,n\n2026-01-02,100\n"})
    assert load() == (1, 111)
    write(data, {"t/b.csv": "at,n\n2026-01-03,2000\n"})
    assert load() == (2 if by else 1, 2101)
    (data / "t/a.csv").unlink()
    assert load() == (0, 2101)
    data = data.rename(tmp_path / "moved")
    assert load() == (0, 2101)
    warehouse.load(data, replace=True)
    assert exact(warehouse, "SELECT SUM(n) FROM t") == 2100


def test_a_bad_file_costs_its_table_alone(warehouse, shop):
    write(shop, {"bad/1.csv": "a,b\n1,2\n", "bad/2.csv": "a,b\n1,2\n1,2,3\n"})
    with pytest.raises(synopsis.Error, match=r"2\.csv:3"):
        warehouse.load(shop)
    assert [table.table for table in warehouse.tables()] == ["orders", "users"]


def test_rows_that_were_rolled_in_are_not_doubled(warehouse, shop):
    warehouse.roll_in("orders", shop / "orders.csv", partition="mine")
    assert "did not come by load" in warehouse.load(shop).tables[0].notes[0]
    assert exact(warehouse, "SELECT COUNT(*) FROM orders") == 900


def test_roll_in_takes_a_hive_folder_and_types(command, tmp_path):
    data = write(tmp_path / "d", {"land=D%2FE/p.csv": "zip\n1\n2\n", "land=FR/p.csv": "zip\n10\n", "_SUCCESS": ""})
    subprocess.run(
        [command, "roll-in", tmp_path / "w", "t", data, "--type", "zip=text", "--filter", "land,zip"], check=True
    )
    with synopsis.open(tmp_path / "w") as warehouse:
        assert exact(warehouse, "SELECT COUNT(*) FROM t WHERE land = 'D/E'") == 2
        assert exact(warehouse, "SELECT COUNT(*) FROM t WHERE zip < '2'") == 2


def test_only_the_packages_command_reads_parquet(command, tmp_path, shop):
    pyarrow.parquet.write_table(pyarrow.table({"user_id": [1, 2, 999]}), shop / "visits.parquet")
    plain = subprocess.run([command, "load", tmp_path / "w", shop], capture_output=True, text=True, check=False)
    assert plain.returncode == 1
    assert "pip install" in plain.stderr
    packaged = [sys.executable, "-m", "synopsis"]
    subprocess.run([*packaged, "load", tmp_path / "w", shop], check=True)
    printed = subprocess.check_output(
        [*packaged, "query", tmp_path / "w", "visits.user_id & users.id", "--format=json"]
    )
    assert json.loads(printed)["estimate"] == 2


def test_python_writes_the_commands_report(warehouse, shop, tmp_path):
    warehouse.load(shop)
    assert "user_id" in warehouse.report(tmp_path / "page.html", table="orders")
    assert (tmp_path / "page.html").stat().st_size > 1000


def test_foreign_keys_of_public_schemas(warehouse, root, tmp_path):
    bench = Bench(root / "build/bin", root.parent / "shared/data", tmp_path, None)
    tpch = list(workloads.generate_tpch(bench, 0.01, loading.TPCH_TABLES, "csv").values())
    assert loading.foreign_keys(bench, "TPC-H", tpch, loading.TPCH).met
    try:
        assert loading.foreign_key_row("Sakila", warehouse.load(bench.data("sakila")).foreign_keys, loading.SAKILA).met
    except Skipped as reason:
        pytest.skip(str(reason))
    assert loading.foreign_key_row("Sakila", loading.profiled(warehouse), loading.SAKILA).met


@pytest.mark.parametrize(
    ("text", "sql", "truth"),
    [
        ("n,country\n1,NA\nNA,US\n3,DE\n", "SELECT COUNT(*) FROM t WHERE country = 'NA'", 1),
        ("n,plane\n1,NA\nNA,N123\n3,N456\n", "SELECT COUNT(plane) FROM t", 2),
        ('sizes,weight\n"38,40",1.250\n"40,42",2.500\n', "SELECT SUM(weight) FROM t", 3.75),
        ("n,m\n9007199254740993,1\n9007199254740992,1\n1.5,1\n", "SELECT COUNT(DISTINCT n) FROM t", 3),
        ("id,m\n1e+05,1\n99999,1\n100000,1\n", "SELECT COUNT(DISTINCT id) FROM t", 2),
    ],
)
def test_a_choice_for_some_cells_does_not_spoil_others(warehouse, tmp_path, text, sql, truth):
    warehouse.load(write(tmp_path, {"t.csv": text}) / "t.csv")
    assert warehouse.query(sql).estimate == truth


def test_parquets_strings_are_no_numbers_and_no_nulls(warehouse, tmp_path):
    columns = {"a": ["3.1", "3.10", "4"], "b": ["1", "NA", "-"]}
    pyarrow.parquet.write_table(pyarrow.table(columns), tmp_path / "t.parquet")
    warehouse.load(tmp_path / "t.parquet")
    assert [warehouse.query(f"t.{column}").estimate for column in columns] == [3, 3]


@pytest.mark.parametrize("cell", ["+49151123000{}", "/u?to=x{}%40ex.com", "10.1.2.{}:443", "{} Main Street"])
def test_personal_cells_are_known_under_any_name(warehouse, tmp_path, cell):
    write(tmp_path, {"t.csv": "x,y\n" + "".join(f"{cell.format(i)},a\n" for i in range(10, 60))})
    assert "filter" not in columns(warehouse.load(tmp_path / "t.csv").tables[0])[0]


def test_no_file_counts_twice(warehouse, tmp_path):
    data = write(tmp_path / "d", {"t/a.csv": "n\n1\n", "t/a.csv.bak": "n\n1\n", "t/a.csv~": "n\n1\n", "t/e.csv": ""})
    (data / "t/latest.csv").symlink_to("a.csv")
    warehouse.load(data)
    (data / "t/latest.csv").unlink()
    (data / "t/a.csv").rename(data / "t/b.csv")
    warehouse.load(data)
    assert [(each.partition, each.rows) for each in warehouse.partitions("t")] == [("b", 1)]
    with pytest.raises(synopsis.Error, match='in table "t" already'):
        warehouse.load(data / "t")
    with pytest.raises(synopsis.Error, match="would count twice"):
        warehouse.roll_in("u", [data, data / "t/b.csv"], partition="p")


def test_later_files_that_do_not_suit_the_columns_get_notes(warehouse, tmp_path):
    warehouse.load(write(tmp_path / "d", {"t/1.csv": "zip,note\n10001,a\n"}))
    zeros, personal = warehouse.load(write(tmp_path / "d", {"t/2.csv": "zip,note\n00501,b@ex.com\n"})).tables[0].notes
    assert "leading zeros" in zeros
    assert "look personal" in personal
