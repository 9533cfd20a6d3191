"""Plays the scenario through psqlODBC. With "autocommit", only the scenario's own transactions are opened."""

import datetime
import os
import re
import sys

import pyodbc

import scenario

AUTOCOMMIT = sys.argv[1] == "autocommit"

# Without OptionalErrors the driver leaves the hint out, and without BoolsAsChar=0 a boolean comes back as "1".
SOURCE = (
    "Driver=PostgreSQL Unicode;Server={PGHOST};Port={PGPORT};Database={PGDATABASE};Uid={PGUSER};Pwd={PGPASSWORD};"
    "OptionalErrors=1;BoolsAsChar=0"
).format_map(os.environ)


def restored(column, value):
    """ODBC has no time zones, and pyodbc gives a uuid in capitals."""
    if value is not None and column == "added":
        return value.replace(tzinfo=datetime.timezone.utc)
    if value is not None and column == "code":
        return value.lower()
    return value


def perform(connection, action, statement, args):
    cursor = connection.cursor()
    rows = scenario.perform(connection, cursor, action, statement, args)
    if action != "query":
        return rows
    return [[restored(column[0], value) for column, value in zip(cursor.description, row)] for row in rows]


def check_escapes_and_savepoints(connection):
    connection.autocommit = False
    connection.execute("INSERT INTO songs (id, released, recorded) VALUES (1, {d '2024-02-29'}, {ts '2024-05-06 07:08:09'})")
    try:
        connection.execute("INSERT INTO songs (id, track) VALUES (2, ?)", "many")
        raise AssertionError("a word was taken for a number")
    except pyodbc.DataError:
        pass  # the driver goes back to a savepoint of its own, so the first row stays
    connection.commit()
    rows = connection.execute("RETRIEVE songs WHERE released = {d '2024-02-29'} RETURNING id, recorded").fetchall()
    assert [tuple(row) for row in rows] == [(1, datetime.datetime(2024, 5, 6, 7, 8, 9), "full")], rows


connection = pyodbc.connect(SOURCE, autocommit=AUTOCOMMIT)
is_open = False
# ODBC has no arrays, so those travel as text.
for action, statement, args in scenario.steps("?", texts=str, vector=str):
    is_open = scenario.still_open(is_open, action)
    if AUTOCOMMIT and action == "begin":
        connection.autocommit = False
    try:
        rows = perform(connection, action, statement, args)
        if not is_open and not connection.autocommit:
            connection.commit()
        scenario.answer(rows)
    except pyodbc.Error as error:
        connection.rollback()
        sqlstate, message = error.args
        hint = re.search(r"HINT: (.*?)(;?$| \(\d+\) \(SQL)", message, re.MULTILINE)
        scenario.refusal(sqlstate, hint[1] if hint else message)
    if AUTOCOMMIT and not is_open:
        connection.autocommit = True
check_escapes_and_savepoints(connection)
