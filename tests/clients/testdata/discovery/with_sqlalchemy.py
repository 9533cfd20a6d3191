"""Prints what SQLAlchemy's inspector and pandas find."""

import sys

import pandas
import sqlalchemy

engine = sqlalchemy.create_engine("postgresql+psycopg2://")
inspector = sqlalchemy.inspect(engine)
tables = sorted(inspector.get_table_names())
print("default", inspector.default_schema_name)
print("tables", tables)
print("views", inspector.get_view_names())
print("others", inspector.get_sequence_names(), inspector.get_foreign_table_names(), inspector.get_enums())
print("has", inspector.has_table("movies"), inspector.has_table("absent"))
for table in tables + ["newest"]:
    for column in inspector.get_columns(table):
        print("column", table, column["name"], column["type"].compile(engine.dialect), column["nullable"], column["default"], column["comment"])
    print("key", table, inspector.get_pk_constraint(table))
    print("rest", table, inspector.get_indexes(table), inspector.get_foreign_keys(table), inspector.get_unique_constraints(table),
          inspector.get_check_constraints(table), inspector.get_table_comment(table))

metadata = sqlalchemy.MetaData()
metadata.reflect(engine, views=True)
movies = metadata.tables["movies"]
print("reflected", sorted(metadata.tables))
print("query", pandas.read_sql(sqlalchemy.select(movies.c.title, movies.c.year).where(movies.c.id > 1), engine).values.tolist())
print("text", pandas.read_sql("SELECT rated, count(*) AS n FROM movies GROUP BY 1", engine).to_dict("records"))
for table in ("movies", "newest"):
    frame = pandas.read_sql_table(table, engine).sort_values("id")
    print("frame", table, frame.dtypes.astype(str).tolist(), frame.to_dict("records"))

if sys.argv[1] == "tidal":
    print("----")
    print("schemas", inspector.get_schema_names())
    print("companions", sorted(inspector.get_table_names(schema="movies")))
    print("events", pandas.read_sql_table("events", engine, schema="movies").columns.tolist())
