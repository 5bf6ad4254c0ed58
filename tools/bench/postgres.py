"""A PostgreSQL server of one's own, which listens only on a socket in its own folder."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bench.harness import Skipped


@contextmanager
def running_postgres(*modules: Path, settings: str = "") -> Iterator[str]:
    """Gives the address of its empty database. The role `postgres` needs no password, and every other does.

    It can LOAD the modules by their names. The settings are lines of postgresql.conf.
    """
    versions = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    if not versions:
        raise Skipped("PostgreSQL is not installed")
    user = "nobody" if os.geteuid() == 0 else None  # It refuses to run as root.
    with tempfile.TemporaryDirectory(prefix="synopsis-pg-") as folder:
        if user is not None:
            shutil.chown(folder, user)
        data = Path(folder, "data")

        def call(program: str, *arguments: str) -> None:
            command = [str(versions[-1].with_name(program)), "-D", str(data), *arguments]
            subprocess.run(command, check=True, user=user, cwd=folder, stdout=subprocess.DEVNULL)

        call("initdb", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync")
        (data / "pg_hba.conf").write_text("local all postgres trust\nlocal all all scram-sha-256\n")
        for module in modules:
            shutil.copy(module, folder)
        with (data / "postgresql.conf").open("a") as file:
            file.write(f"dynamic_library_path = '{folder}:$libdir'\n{settings}\n")
        call("pg_ctl", "start", "--log=log", "-o", f"-k {folder} -c listen_addresses= -c fsync=off")
        try:
            yield f"postgresql:///postgres?host={folder}&user=postgres"
        finally:
            call("pg_ctl", "stop", "--mode=immediate")
