"""Reads the table numbers, which holds 1 to 25, through a server-side cursor of the driver that is named."""

import importlib
import os
import sys

QUERY = "SELECT id FROM numbers WHERE id > %s ORDER BY id"
driver = importlib.import_module(sys.argv[1])


def ids(rows):
    return [row[0] for row in rows]


def read_named():
    connection = driver.connect("")
    with connection.cursor("pages", scrollable=True) as cursor:
        cursor.execute(QUERY, (5,))
        assert ids(cursor.fetchmany(3)) == [6, 7, 8]
        assert cursor.description[0].name == "id"
        cursor.scroll(-2)
        cursor.itersize = 4
        assert ids(cursor) == list(range(7, 26))
    with connection.cursor("held", withhold=True) as cursor:
        cursor.execute("RETRIEVE numbers ORDER BY id DESC LIMIT %s RETURNING id", (3,))
        connection.commit()
        assert ids(cursor.fetchall()) == [25, 24, 23]


def read_odbc(autocommit):
    source = "Driver=PostgreSQL Unicode;Server={PGHOST};Port={PGPORT};Database={PGDATABASE};Uid={PGUSER};Pwd={PGPASSWORD};"
    connection = driver.connect(source.format_map(os.environ) + "UseDeclareFetch=1;Fetch=4", autocommit=autocommit)
    first = connection.execute(QUERY % "?", 5)
    assert ids(first.fetchmany(6)) == list(range(6, 12))
    assert ids(connection.execute(QUERY % "20")) == list(range(21, 26))
    assert ids(first.fetchall()) == list(range(12, 26))


if driver.__name__ == "pyodbc":
    read_odbc(autocommit=False)
    read_odbc(autocommit=True)
else:
    read_named()
