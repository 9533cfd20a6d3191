"""Replaces tables with to_sql, in ways that must fail and in one that works."""

import pandas
import sqlalchemy

engine = sqlalchemy.create_engine("postgresql+psycopg2://")
frame = pandas.DataFrame({"id": [7, 8], "title": ["new", "newer"], "score": [0.5, 1.5]})


class Key(sqlalchemy.types.UserDefinedType):
    """to_sql has no argument for a key, but it writes a column's type as it is given."""

    cache_ok = True

    def get_col_spec(self):
        return "bigint PRIMARY KEY"


def replace(rows, table, **options):
    with engine.begin() as connection:
        rows.to_sql(table, connection, if_exists="replace", index=False, **options)


def must_fail(name, rows, **options):
    try:
        replace(rows, "kept", **options)
    except sqlalchemy.exc.DBAPIError as error:
        print(name, error.orig.pgcode)


must_fail("without a key", frame)
must_fail("with a repeated key", frame.assign(id=7), dtype={"id": Key})
replace(frame, "replaced", dtype={"id": Key})
pandas.DataFrame({"title": ["appended"]}).to_sql("kept", engine, if_exists="append", index=False)
