"""The `synopsis` command, which here reads Parquet too."""

import os
import signal
import sys

from synopsis import _core


def main() -> int:
    # The command handles signals as any program does, and not as Python would.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    return _core.run_command([b"synopsis", *map(os.fsencode, sys.argv[1:])])


if __name__ == "__main__":
    sys.exit(main())
