"""Sends signals in an agent's session, retrying those that are refused, and then pages through a feed."""

import itertools
import json
import sys
import time

import psycopg
from psycopg.rows import dict_row

SCHEMA = """
DROP TABLE IF EXISTS example_videos;
CREATE TABLE example_videos (id bigint PRIMARY KEY, title text);
CREATE SIGNAL like ON example_videos;
INSERT INTO example_videos VALUES
    (1, 'Piano lessons'), (2, 'Jazz piano'), (3, 'How tides work'), (4, 'Sourdough'), (5, 'Night trains');
CREATE OR REPLACE SESSION POLICY example_slow ALLOW (like) RATE 1 BURST 2"""

BACKPRESSURE = "53000"
RATE_LIMITED = "53400"
MAX_ATTEMPTS = 10


def send(conn, statement, params):
    """Runs a write and returns its row count. A refusal records nothing, and says when to try again."""
    for attempt in itertools.count(1):
        try:
            return conn.execute(statement, params).rowcount
        except psycopg.Error as error:
            if error.sqlstate not in (BACKPRESSURE, RATE_LIMITED) or attempt == MAX_ATTEMPTS:
                raise
            wait_ms = json.loads(error.diag.message_detail)["retry_after_ms"]
            print(f"refused with {error.sqlstate}, waiting {wait_ms} ms")
            time.sleep(wait_ms / 1000)


def send_likes(conn, session):
    like = "SIGNAL like ON example_videos ITEM %s FOR SESSION %s EVENT %s"
    for n, item in enumerate([3, 5, 3, 4]):
        # An id is chosen once for each event, so that every attempt carries the same one.
        recorded = send(conn, like, (item, session, f"{session}-{n}"))
        print(f"like {item}: recorded {recorded}")
    recorded = send(conn, like, (4, session, f"{session}-3"))
    print(f"like 4 again: recorded {recorded}")

    unlike = "DELETE FROM example_videos.events WHERE signal = 'like' AND item_id = %s AND user_id = %s"
    print(f"un-like 5: deleted {send(conn, unlike, (5, 'ann'))}")


def pages(conn, session):
    feed = """RETRIEVE example_videos FOR SESSION %s ORDER BY count(like) DESC AFTER %s LIMIT 2
        RETURNING title, count(like) AS likes, _next_cursor"""
    cursor = None  # NULL asks for the first page; a page's last row has the next cursor, or NULL at the end
    while rows := conn.execute(feed, (session, cursor)).fetchall():
        yield rows
        cursor = rows[-1]["_next_cursor"]
        if cursor is None:
            return


def main(url="postgres://tidal@127.0.0.1:5433/tidal"):
    # With autocommit a refusal comes from the statement itself, not from a later commit.
    with psycopg.connect(url, autocommit=True, row_factory=dict_row) as conn:
        conn.execute(SCHEMA)
        start = "START SESSION AGENT 'assistant' FOR USER %s POLICY example_slow"
        session = conn.execute(start, ("ann",)).fetchone()["session_id"]

        send_likes(conn, session)
        for page, rows in enumerate(pages(conn, session), 1):
            print(f"page {page}:", ", ".join(f"{row['title']} ({row['likes']})" for row in rows))

        summary = conn.execute("CLOSE SESSION %s", (session,)).fetchone()
        print(f"session closed: {summary['signals_written']} signals written, {summary['rejections']} refused")


if __name__ == "__main__":
    main(*sys.argv[1:])
