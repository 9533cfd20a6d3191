"""Prints what asyncpg learns of types, which it looks up in the catalog when it has no codec for one."""

import asyncio
import json

import asyncpg


async def main():
    connection = await asyncpg.connect()
    await connection.set_type_codec("jsonb", schema="pg_catalog", encoder=json.dumps, decoder=json.loads)
    statement = await connection.prepare("SELECT embedding, genres, extra FROM movies WHERE id = ANY($1)")
    print("parameters", [parameter.name for parameter in statement.get_parameters()])
    for attribute in statement.get_attributes():
        print("attribute", attribute.name, attribute.type.name, attribute.type.kind)
    print("row", list(await statement.fetchrow([1])))
    print("arrays", list(await connection.fetchrow("SELECT array_agg(released ORDER BY id), array_agg(rated) FROM movies")))
    print("keys", [list(row) for row in await connection.fetch(
        "SELECT conname, contype, conkey FROM pg_constraint WHERE conrelid = $1::text::regclass", "movies")])
    await connection.close()


asyncio.run(main())
