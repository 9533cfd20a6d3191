"""Plays the scenario through psycopg 3. With "binary", parameters and results are binary."""

import json
import sys

import psycopg
from psycopg.types.json import Jsonb

import scenario

BINARY = sys.argv[1] == "binary"


def perform(connection, action, statement, args):
    with connection.cursor(binary=BINARY) as cursor:
        match action:
            case "copy_in":
                with cursor.copy(statement) as copy:
                    for row in args:
                        copy.write_row(row)
            case "copy_out":
                with cursor.copy(statement) as copy:
                    return list(copy.rows())
            case _:
                return scenario.perform(connection, cursor, action, statement, args)


with psycopg.connect() as connection:
    # A rollback makes psycopg forget its prepared statements, so in this scenario it would never reach its threshold.
    if BINARY:
        connection.prepare_threshold = 0
    is_open = False
    for action, statement, args in scenario.steps("%b" if BINARY else "%s", json=lambda text: Jsonb(json.loads(text))):
        is_open = scenario.still_open(is_open, action)
        try:
            rows = perform(connection, action, statement, args)
            if not is_open:
                connection.commit()
            scenario.answer(rows)
        except psycopg.Error as error:
            connection.rollback()
            scenario.refusal(error.sqlstate, error.diag.message_hint or error)
