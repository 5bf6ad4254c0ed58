"""Walks the manual's table of limits. Each case is given the manual's own figure, and then one past it."""

import contextlib
import re
from pathlib import Path

import pyarrow as pa
import pytest

import synopsis

PAIRS = "join(wide a, wide b on a.x0 = b.x0).(a.x1, b.x2)"


def figure(text):
    if text.endswith(" - 1"):
        return figure(text[:-4]) - 1
    number, unit = re.fullmatch(r"(?:.* to )?([\d,^]+) ?(bytes|MiB|GiB|)", text.strip()).groups()
    value = 2 ** int(number[2:]) if "^" in number else int(number.replace(",", ""))
    return value << {"MiB": 20, "GiB": 30}.get(unit, 0)


def documented():
    manual = (Path(__file__).resolve().parents[2] / "docs/operations.md").read_text()
    table = manual[manual.index("| Fixed | Limit |") :].split("\n\n")[0]
    for line in table.splitlines()[2:]:
        names, figures = (cell.strip().split("; ") for cell in line.split("|")[1:3])
        yield from zip(names, map(figure, figures), strict=True)


def several(form, count, separator=", "):
    return separator.join(form.format(i) for i in range(count))


def run(statement):
    return lambda warehouse, _, n: warehouse.execute(statement(n))


def setting(name):
    return run(lambda n: f"create table s{n} (x) with ({name} = {n})")


def long_rows(warehouse, folder, n):
    refusals = []
    for name, first, start, end in [
        ("a.csv", "x\n", "", ""),
        ("b.jsonl", "", '{"x":"', '"}'),
        ("c.jsonl", '{"x":1}\n' * 50000, '{"x":"', '"}'),
    ]:
        (folder / name).write_text(first + start + "a" * (n - len(start + end)) + end + "\n" + first)
        try:
            warehouse.roll_in("long", folder / name, dry_run=True)
        except synopsis.OverLimitError as error:
            refusals.append(error)
    assert len(refusals) in (0, 3)
    if refusals:
        raise refusals[0]


def zstd_window(warehouse, folder, n):
    window = ((n - 1).bit_length() - 10) << 3
    (folder / "a.csv.zst").write_bytes(bytes([0x28, 0xB5, 0x2F, 0xFD, 0, window, 4 << 3 | 1, 0, 0]) + b"x\n1\n")
    warehouse.roll_in("z", folder / "a.csv.zst", dry_run=True)


def roll(data, **options):
    return lambda warehouse, _, n: warehouse.roll_in("r", data(n), dry_run=True, **options)


def sample_cells(warehouse, _, n):
    warehouse.execute(f"create table s{n} ({several('c{} filter', 64)}) with (sample_rows = {-(-n // 64)})")


def sketch_cells(warehouse, _, n):
    # Each join value has a cell in each sketch.
    warehouse.execute(f"track {PAIRS} using linear_jd with (sketches = 1024)")
    warehouse.roll_in("wide", dict.fromkeys(["x0", "x1", "x2"], range(n // 1024 + 1)), partition="q")


def chain(tables, columns=1):
    on = " and ".join(f"a{i}.x{c} = a{i + 1}.x{c}" for i in range(tables - 1) for c in range(columns))
    return f"join({several('wide a{}', tables)} on {on})"


def join_columns(warehouse, _, n):
    with contextlib.suppress(synopsis.UnanswerableError):
        warehouse.execute(chain(2, -(-n // 2)))


def subjoins(n):
    tables = next(count for count in range(2, 13) if 2 ** (count - 1) - 1 >= n - 1)
    on = " and ".join(f"a0.x{i} = a{i}.x0" for i in range(1, tables))
    return f"track join({several('wide a{}', tables)} on {on}) with (subjoins = true)"


def grouped(statement):
    def case(warehouse, _, n):
        warehouse.execute(f"create table g{n} (x filter) with (sample_rows = {2 * n})")
        warehouse.roll_in(f"g{n}", pa.table({"x": range(n)}), partition="p")
        warehouse.execute(statement.format(f"g{n}"))

    return case


def answers(warehouse, _, n):
    times = pa.array([0, 3600 * (n - 1)], pa.timestamp("s"))
    warehouse.roll_in(f"h{n}", pa.table({"ts": times}), partition_by="hour(ts)")
    warehouse.execute(f"rows(h{n}[$h]) for each h in h{n} by hour")


def profile(warehouse, _, n):
    for start in range(0, n, 4000):
        warehouse.execute(f"create table p{n}_{start} ({several('c{}', min(4000, n - start))})")
    warehouse.profile(*(f"p{n}_{start}" for start in range(0, n, 4000)))


def planned(tables):
    return lambda warehouse, _, n: warehouse.estimate_joins(tables(n), [])


def doubled(n):
    steps = ", ".join(f"s{i + 1} as (select x + x as x from s{i})" for i in range(n.bit_length()))
    return f"with s0 as (select x from t), {steps} select sum(x) from s{n.bit_length()}"


def alternating(n):
    return "t.x" + "".join(f" {'|-'[i % 2]} t.x" for i in range(n - 1))


CASES = {
    "A name": run(lambda n: f"create table {'n' * n} (x)"),
    "A row of a text file": long_rows,
    "its columns": roll(lambda n: {f"c{i}": [1] for i in range(n)}, partition="p"),
    "The window of a zstd file": zstd_window,
    "`key` columns of a table": run(lambda n: f"create table k{n} ({several('c{} key', n)})"),
    "Partitions in one roll-in": roll(lambda n: {"p": range(n)}, partition_by="p"),
    "Sum of absolute weights in one roll-in": roll(lambda n: {"x": [1], "w": [n]}, partition="p", weight="w"),
    "Threads": lambda warehouse, _, n: warehouse.roll_in("r", {"x": [1]}, partition="p", threads=n),
    "`size`, `sample_rows`": setting("size"),
    "`sample_bytes`": setting("sample_bytes"),
    "`sample_rows` times `filter` columns": sample_cells,
    "`width`": setting("width"),
    "`depth`": setting("depth"),
    "`sketches`": run(lambda n: f"track {PAIRS} using jd with (sketches = {n})"),
    "Cells of one `two_level`, `jd` or `linear_jd` synopsis": sketch_cells,
    "A statement": run(lambda n: "t." + " " * (n - 3) + "x"),
    "its nesting": run(lambda n: "(" * n + "t.x" + ")" * n),
    "its operands, of which `t.x` is two": run(lambda n: alternating((n - 1) // 2)),
    "Operators of SQL above one another": run(
        lambda n: "select count(*) from t where " + several("x", n - 1, " + ") + " > 0"
    ),
    "parts, with `WITH` written out at each use": run(doubled),
    "Parameters": lambda warehouse, _, n: warehouse.prepare(f"select ${n}::int"),
    "Columns of a tuple": run(lambda n: f"track wide.({several('x{}', n)})"),
    "Tables of a planner's request": planned(lambda n: {f"a{i}": "t" for i in range(n)}),
    "its conditions": planned(lambda n: {"a": synopsis.JoinTable("t", ["x > 0"] * n)}),
    "Tables of a join": run(lambda n: f"track {chain(n)}"),
    "its join columns": join_columns,
    "its tracked sub-joins": run(subjoins),
    "Rows of a result": grouped("select x, count(*) from {} group by x"),
    "answers of `for each`": answers,
    "its variables": run(lambda n: "t.x for each " + several("v{} in t", n)),
    "Groups before `HAVING` and `LIMIT`, or rows of a step that goes row by row": grouped(
        "select x, count(*) from {} group by x limit 1"
    ),
    "Columns in one profile": profile,
}
# These cases cannot meet the figure exactly, or take long to.
ONLY_PAST = [sketch_cells, *(case for name, case in CASES.items() if name.startswith(("parts,", "Groups before")))]


def test_every_limit_has_a_case():
    assert [name for name, _ in documented()] == list(CASES)


@pytest.mark.parametrize(("name", "limit"), list(documented()))
def test_a_limit_is_allowed_and_one_more_is_refused(warehouse, tmp_path, name, limit):
    warehouse.roll_in("t", {"x": [1]}, partition="p", filter="x")
    warehouse.roll_in("wide", {f"x{i}": [1] for i in range(140)}, partition="p")
    case = CASES[name]
    if case not in ONLY_PAST:
        case(warehouse, tmp_path, limit)
    with pytest.raises(synopsis.OverLimitError):
        case(warehouse, tmp_path, limit + 1)
