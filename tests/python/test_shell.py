"""The shell on a terminal."""

import contextlib
import os
import pty
import subprocess


def session(command, folder, lines):
    ours, theirs = pty.openpty()
    environment = {**os.environ, "HOME": str(folder), "TERM": "xterm", "LC_ALL": "C.UTF-8"}
    arguments = [command, "shell", folder / "warehouse"]
    printed = b""
    with subprocess.Popen(arguments, stdin=theirs, stdout=theirs, stderr=theirs, env=environment) as shell:
        os.close(theirs)
        with contextlib.suppress(OSError):  # Reading fails once the shell has left.
            for line in [*lines, "quit"]:
                while not printed.endswith(b"synopsis> "):
                    printed += os.read(ours, 4096)
                os.write(ours, line.encode() + b"\n")
                printed += b"\n"
            while True:
                printed += os.read(ours, 4096)
        assert shell.wait(60) == 0
    os.close(ours)
    return printed.decode()


def test_completes_partitions_and_draws_bars(warehouse, tmp_path, command):
    days = ["2026-11-30", "2026-12-01", "2026-12-01", "2027-01-01"]
    warehouse.roll_in("visits", {"day": days, "land": ["a", "a", "b", "a"]}, partition_by="day", filter=["land"])
    warehouse.close()
    groups = "select land, count(*) n, count(distinct land) from visits group by 1;"
    printed = session(command, tmp_path, ["vis\t[2026-11\t..2026-12\t where la\t = 'a'].day;", groups])
    typed = (tmp_path / ".synopsis_history").read_text().replace("\\040", " ")
    assert "visits[2026-11-30..2026-12-01 where land = 'a'].day;" in typed
    bars = [line.count("█") for line in printed.splitlines() if "█" in line]
    assert round(bars[0] / bars[1]) == 3
