"""Prints what ODBC's catalog functions find."""

import os
import sys

import pyodbc

connection = pyodbc.connect(
    "Driver={{PostgreSQL Unicode}};Server={PGHOST};Port={PGPORT};Database={PGDATABASE};UID={PGUSER};PWD={PGPASSWORD};CommLog=0".format(**os.environ),
    autocommit=True)
cursor = connection.cursor()
for table in cursor.tables(schema="public").fetchall():
    name = table.table_name
    print("table", table.table_cat, table.table_schem, name, table.table_type)
    for column in cursor.columns(name, schema="public").fetchall():
        print("column", name, column.column_name, column.type_name, column.column_size, column.nullable, column.column_def)
        print("detail", column.data_type, column.decimal_digits, column.ordinal_position, column.remarks)
    for key in cursor.primaryKeys(name, schema="public").fetchall():
        print("key", name, key.column_name, key.key_seq, key.pk_name)
    for index in cursor.statistics(name, schema="public").fetchall():
        print("index", name, index.index_name, index.non_unique, index.column_name)
    print("references", cursor.foreignKeys(foreignTable=name, foreignSchema="public").fetchall())
print("procedures", cursor.procedures(schema="public").fetchall())
print("types", [row.type_name for row in cursor.getTypeInfo(pyodbc.SQL_BIGINT)])
print("result", [(column[0], column[1].__name__, column[6]) for column in cursor.execute("SELECT id, title, rated FROM movies").description])

if sys.argv[1] == "tidal":
    print("----")
    print("companions", [table.table_name for table in cursor.tables(schema="movies")])
