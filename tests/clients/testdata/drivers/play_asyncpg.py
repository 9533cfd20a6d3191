"""Plays the scenario through an asyncpg pool, which resets its connection after every use."""

import asyncio
import io

import asyncpg

import scenario


class Player:
    def __init__(self, pool):
        self.pool = pool
        self.target = pool
        self.transaction = None

    async def perform(self, action, statement, args):
        match action:
            case "run":
                await self.target.execute(statement)
            case "write":
                tag = await self.target.execute(statement, *args)
                return [[tag.split()[-1]]]
            case "query":
                return await self.target.fetch(statement, *args)
            case "batch":
                await self.target.executemany(statement, args)
            case "begin":
                self.target = await self.pool.acquire()
                self.transaction = self.target.transaction()
                await self.transaction.start()
            case "commit" | "rollback":
                try:
                    await getattr(self.transaction, action)()
                finally:
                    await self.pool.release(self.target)
                    self.target = self.pool
            case "copy_in":
                await self.target.copy_records_to_table("songs", records=args, columns=("id", "title"))
            case "copy_out":
                data = io.BytesIO()
                await self.target.copy_from_table("songs", columns=("title",), output=data)
                return [[line] for line in data.getvalue().decode().splitlines()]


async def main():
    async with asyncpg.create_pool(min_size=1, max_size=1) as pool:
        player = Player(pool)
        for step in scenario.steps():
            try:
                scenario.answer(await player.perform(*step))
            except asyncpg.PostgresError as error:
                scenario.refusal(error.sqlstate, error.hint or error)


asyncio.run(main())
