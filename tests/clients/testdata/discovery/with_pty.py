"""Types each line of standard input into psql on a terminal, presses Tab, and prints what the line has become."""

import os
import pty
import re
import select
import subprocess
import sys

PROMPT = "ready>"
# Typed after the Tab. Its echo shows that the completion is over.
MARK = "@@"
ERASE_LINE = "\x15"
PATIENCE_SECONDS = 30

terminal, side = pty.openpty()
psql = subprocess.Popen(
    ["psql", "--no-psqlrc", "--quiet", "--set=PROMPT1=" + PROMPT, "--set=HISTFILE=/dev/null"],
    stdin=side, stdout=side, stderr=side, env=dict(os.environ, TERM="dumb", INPUTRC="/dev/null"))
os.close(side)


def read_until(end):
    seen = ""
    while end not in seen:
        if not select.select([terminal], [], [], PATIENCE_SECONDS)[0]:
            sys.exit(f"psql printed only {seen!r}")
        seen += os.read(terminal, 4096).decode()
    return seen.partition(end)[0]


try:
    read_until(PROMPT)
    for line in sys.stdin.read().splitlines():
        os.write(terminal, f"{line}\t{MARK}".encode())
        print(re.sub(r"[\x00-\x1f]", "", read_until(MARK)).strip())
        os.write(terminal, f"{ERASE_LINE}\n".encode())
        read_until("\n" + PROMPT)
finally:
    psql.kill()
    psql.wait()
