"""Reads the scenario and prints the transcript, in the forms that scenario_test.go describes."""

import datetime
import json
import re
import sys
import uuid

PLACEHOLDER = re.compile(r"\$\d+")

PARSERS = {
    "int": int,
    "float": float,
    "text": str,
    "bool": lambda text: text == "t",
    "uuid": uuid.UUID,
    "date": datetime.date.fromisoformat,
    "timestamp": datetime.datetime.fromisoformat,
    "timestamptz": datetime.datetime.fromisoformat,
    "texts": lambda text: text[1:-1].split(","),
    "vector": lambda text: [float(element) for element in text[1:-1].split(",")],
    "json": str,
}


def steps(mark=None, **parsers):
    """Yields each step's action, statement and arguments. mark replaces $n, and parsers override PARSERS."""
    parsers = PARSERS | parsers
    for line in sys.stdin.read().splitlines():
        action, statement, *fields = line.split("\t")
        args = [parsers[kind](text) if given else None for kind, given, text in (f.partition("=") for f in fields)]
        if action in ("batch", "copy_in"):
            width = len(PLACEHOLDER.findall(statement)) or 2
            args = [tuple(args[i : i + width]) for i in range(0, len(args), width)]
        yield action, PLACEHOLDER.sub(mark, statement) if mark else statement, args


def text_form(value):
    match value:
        case None:
            return "NULL"
        case bool():
            return "t" if value else "f"
        case float():
            return repr(value).removesuffix(".0")
        case datetime.datetime():
            return value.isoformat(" ", "milliseconds").removesuffix(":00")
        case list():
            return "{" + ",".join(map(text_form, value)) + "}"
        case dict():
            return json.dumps(value)
    return str(value)


def answer(rows):
    for row in rows or ():
        print("|".join(map(text_form, row)))
    print("--")


def refusal(sqlstate, hint):
    answer([[f"error {sqlstate} {hint}"]])


def perform(connection, cursor, action, statement, args):
    """Does what every DB-API driver does alike, and returns the rows to print."""
    match action:
        case "run":
            cursor.execute(statement)
        case "write":
            cursor.execute(statement, args)
            return [[cursor.rowcount]]
        case "query":
            cursor.execute(statement, args)
            return cursor.fetchall()
        case "batch":
            cursor.executemany(statement, args)
        case "commit":
            connection.commit()
        case "rollback":
            connection.rollback()


def still_open(was_open, action):
    """Reports whether the scenario's own transaction is open after an action."""
    return action == "begin" or was_open and action not in ("commit", "rollback")
