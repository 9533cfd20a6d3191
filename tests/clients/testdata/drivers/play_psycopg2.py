"""Plays the scenario through psycopg2. With "reconnect", each transaction has a connection of its own."""

import io
import json
import sys

import psycopg2
import psycopg2.extras

import scenario


def perform(connection, action, statement, args):
    with connection.cursor() as cursor:
        match action:
            case "batch":
                psycopg2.extras.execute_batch(cursor, statement, args)
            case "copy_in":
                data = io.StringIO("".join(f"{key}\t{title}\n" for key, title in args))
                cursor.copy_from(data, "songs", columns=("id", "title"))
            case "copy_out":
                data = io.StringIO()
                cursor.copy_expert(statement, data)
                return [[line] for line in data.getvalue().splitlines()]
            case _:
                return scenario.perform(connection, cursor, action, statement, args)


psycopg2.extras.register_uuid()
connection = psycopg2.connect("")
is_open = False
for action, statement, args in scenario.steps("%s", json=lambda text: psycopg2.extras.Json(json.loads(text))):
    is_open = scenario.still_open(is_open, action)
    try:
        rows = perform(connection, action, statement, args)
        if not is_open:
            connection.commit()
        scenario.answer(rows)
    except psycopg2.Error as error:
        connection.rollback()
        scenario.refusal(error.pgcode, error.diag.message_hint or error)
    if sys.argv[1] == "reconnect" and action in ("commit", "rollback"):
        connection.close()
        connection = psycopg2.connect("", application_name=action)
