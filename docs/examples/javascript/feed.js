// Sends signals in an agent's session, retrying those that are refused, and then pages through a feed.
'use strict';

const { setTimeout: sleep } = require('node:timers/promises');
const pg = require('pg');

const SCHEMA = `
DROP TABLE IF EXISTS example_videos;
CREATE TABLE example_videos (id bigint PRIMARY KEY, title text);
CREATE SIGNAL like ON example_videos;
INSERT INTO example_videos VALUES
    (1, 'Piano lessons'), (2, 'Jazz piano'), (3, 'How tides work'), (4, 'Sourdough'), (5, 'Night trains');
CREATE OR REPLACE SESSION POLICY example_slow ALLOW (like) RATE 1 BURST 2`;

const BACKPRESSURE = '53000';
const RATE_LIMITED = '53400';
const MAX_ATTEMPTS = 10;

// Runs a write and returns its row count. A refusal records nothing, and says when to try again.
async function send(client, statement, params) {
  for (let attempt = 1; ; attempt++) {
    try {
      return (await client.query(statement, params)).rowCount;
    } catch (error) {
      if (![BACKPRESSURE, RATE_LIMITED].includes(error.code) || attempt === MAX_ATTEMPTS) throw error;
      const waitMs = JSON.parse(error.detail).retry_after_ms;
      console.log(`refused with ${error.code}, waiting ${waitMs} ms`);
      await sleep(waitMs);
    }
  }
}

async function sendLikes(client, session) {
  const like = 'SIGNAL like ON example_videos ITEM $1 FOR SESSION $2 EVENT $3';
  for (const [n, item] of [3, 5, 3, 4].entries()) {
    // An id is chosen once for each event, so that every attempt carries the same one.
    const recorded = await send(client, like, [item, session, `${session}-${n}`]);
    console.log(`like ${item}: recorded ${recorded}`);
  }
  const recorded = await send(client, like, [4, session, `${session}-3`]);
  console.log(`like 4 again: recorded ${recorded}`);

  const unlike = "DELETE FROM example_videos.events WHERE signal = 'like' AND item_id = $1 AND user_id = $2";
  console.log(`un-like 5: deleted ${await send(client, unlike, [5, 'ann'])}`);
}

async function* pages(client, session) {
  const feed = `RETRIEVE example_videos FOR SESSION $1 ORDER BY count(like) DESC AFTER $2 LIMIT 2
    RETURNING title, count(like) AS likes, _next_cursor`;
  let cursor = null; // NULL asks for the first page; a page's last row has the next cursor, or NULL at the end
  do {
    const { rows } = await client.query(feed, [session, cursor]);
    if (rows.length === 0) return;
    yield rows;
    cursor = rows.at(-1)._next_cursor;
  } while (cursor !== null);
}

async function main(url = 'postgres://tidal@127.0.0.1:5433/tidal') {
  const client = new pg.Client(url);
  await client.connect();
  try {
    await client.query(SCHEMA);
    const start = "START SESSION AGENT 'assistant' FOR USER $1 POLICY example_slow";
    const session = (await client.query(start, ['ann'])).rows[0].session_id;

    await sendLikes(client, session);
    let page = 1;
    for await (const rows of pages(client, session)) {
      console.log(`page ${page++}: ${rows.map((row) => `${row.title} (${row.likes})`).join(', ')}`);
    }

    const [summary] = (await client.query('CLOSE SESSION $1', [session])).rows;
    console.log(`session closed: ${summary.signals_written} signals written, ${summary.rejections} refused`);
  } finally {
    await client.end();
  }
}

main(process.argv[2]).catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
