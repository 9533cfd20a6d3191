-- The release runs this twice, with $t as "saved" before a checkpoint and as "logged" after it.
-- Events have fixed times, so that a query with AT does not depend on the clock.

CREATE TABLE $t (id bigint PRIMARY KEY, title text SEARCHABLE WEIGHT 2, tags text[] SEARCHABLE, maker integer CREATOR, made timestamptz CREATED DEFAULT '2026-01-01 00:00+00', ok boolean NOT NULL DEFAULT true, n smallint, r real, d double precision, v varchar(5), day date, at timestamp, u uuid, doc jsonb, e vector(3)) WITH (event_retention = 'forever')
CREATE TABLE $t_names (name text PRIMARY KEY, note text SEARCHABLE, added timestamptz DEFAULT now()) WITH (language = 'french', event_retention = '90 days')
CREATE TABLE $t_uuids (id uuid PRIMARY KEY, maker text CREATOR) WITH (event_retention = 'none')
CREATE TABLE $t_numbers (id integer PRIMARY KEY)
CREATE TABLE $t_gone (id integer PRIMARY KEY)
CREATE SIGNAL view ON $t HALF LIFE '1 day', '7 days', '30 days'
CREATE SIGNAL like ON $t PERMANENT VALUE 3 DEDUPLICATE
CREATE SIGNAL skip ON $t HALF LIFE '12 hours' VALUE -1
CREATE SIGNAL gone ON $t
CREATE SIGNAL view ON $t_names
CREATE SIGNAL view ON $t_uuids
CREATE SIGNAL view ON $t_numbers VALUE 0
CREATE PROFILE mine ON $t ORDER BY id
CREATE OR REPLACE PROFILE mine ON $t WHERE ok ORDER BY count(view) DESC DIVERSITY 2 PER maker
CREATE PROFILE personal ON $t CANDIDATES FOLLOWED, CO_ENGAGED, NEAREST, TOP decay(view) WHERE NOT seen() ORDER BY saturate(decay(view), 5) + co_engagement() DESC EXPLORE 0.25
CREATE PROFILE gone ON $t ORDER BY id
CREATE PROFILE cascaded ON $t ORDER BY count(gone)
CREATE VIEW $t_feed AS RETRIEVE $t USING PROFILE mine RETURNING id, title
CREATE VIEW $t_found AS SEARCH $t QUERY 'piano' RETURNING id, _bm25
CREATE VIEW $t_gone_feed AS RETRIEVE $t

CREATE ROLE $t_reader PASSWORD 'first' IN ROLE tidal_writer
ALTER ROLE $t_reader PASSWORD '$password'
REVOKE tidal_writer FROM $t_reader
GRANT tidal_reader TO $t_reader
CREATE ROLE $t_locked NOLOGIN IN ROLE tidal_admin
CREATE ROLE $t_gone_role

INSERT INTO $t VALUES (1, 'Piano lessons', '{keys,jazz}', 7, '2026-01-09 12:00+00', true, -32768, 1.5, 2.25e-300, 'abc', '2026-01-02', '2026-01-03 04:05:06.789012', '00000000-0000-0000-0000-000000000001', '{"a": [1, null, "é"]}', '[1,0,0]')
INSERT INTO $t (id, title, maker, e) VALUES (2, 'Tides', 7, '[0,1,0]'), (3, 'Drums and piano', 8, '[0,1,1]'), (4, 'Gone', 8, '[1,1,1]')
INSERT INTO $t (id, title, tags, maker, made, ok, r, d, e) VALUES (7, 'Jazz piano café', '{"a b",NULL,""}', 9, '2026-01-10 09:00+00', true, 'NaN', '-Infinity', '[3,1,0]'), (8, '', '{}', 9, '1969-07-20 20:17+00', false, -0.5, 1e300, '[1,2,3]'), (-9223372036854775807, '潮の満ち引き', NULL, 7, '2026-01-05 00:00+00', true, 0, 0, '[-1,0,2]')
INSERT INTO $t (id, title) VALUES (5, 'Upserted') ON CONFLICT (id) DO UPDATE SET title = 'no'
INSERT INTO $t (id, title) VALUES (5, 'Twice') ON CONFLICT (id) DO UPDATE SET title = $t.title || ' ' || excluded.title
INSERT INTO $t_names (name, note) VALUES ('ünï', 'les marées montantes'), ('', NULL)
INSERT INTO $t_uuids VALUES ('a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', 'moon')
INSERT INTO $t_numbers VALUES (1), (2)
UPDATE $t SET title = title || ' explained' WHERE id = 2
UPDATE $t_numbers SET id = 3 WHERE id = 2
SIGNAL view ON $t ITEM 4 FOR USER 'ann' AT '2026-01-08 12:00+00'
DELETE FROM $t WHERE id = 4
ALTER TABLE $t ADD COLUMN added integer DEFAULT 9, ADD COLUMN extra text

SIGNAL view ON $t ITEM 1 FOR USER 'ann' WEIGHT 2 AT '2026-01-09 12:00+00' EVENT 'once'
SIGNAL view ON $t ITEM 1 AT '2026-01-09 12:00+00' EVENT 'once'
SIGNAL like ON $t ITEM 2 FOR USER 'bo' AT '2026-01-10 11:00+00'
SIGNAL gone ON $t ITEM 1 AT '2026-01-10 11:00+00'
INSERT INTO $t.events (signal, item_id, user_id, weight, at) VALUES ('view', 1, 'bo', 1, '2026-01-10 11:30+00'), ('view', 7, 'bo', 4, '2026-01-10 11:45+00'), ('like', 7, 'cy', 1, '2026-01-10 11:50+00'), ('like', 1, 'cy', 1, '2026-01-10 11:51+00'), ('like', 7, 'di', 1, '2026-01-10 10:00+00'), ('view', 3, 'di', 0.5, '2026-01-04 10:00+00'), ('skip', 3, 'ann', 1, '2026-01-10 08:00+00'), ('skip', 7, 'ed', 1, '2026-01-10 07:00+00'), ('view', 2, NULL, 7, '2025-12-20 00:00+00'), ('view', 8, NULL, 1, '2025-06-01 00:00+00'), ('view', 3, '$t_erased', 1, '2026-01-10 09:00+00'), ('like', 2, '$t_erased', 1, '2026-01-10 09:01+00'), ('like', 3, 'erased later', 1, '2026-01-10 09:02+00')
SIGNAL view ON $t_names ITEM 'ünï' FOR USER 'ann' AT '2026-01-10 11:00+00'
SIGNAL view ON $t_uuids ITEM 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11' AT '2026-01-10 11:00+00'
SIGNAL view ON $t_numbers ITEM 3

-- Events for missing items are held. Item 6 comes now, 98 in tail.sql, and 99 only in change.sql.
SIGNAL view ON $t ITEM 6 AT '2026-01-10 10:00+00'
SIGNAL view ON $t ITEM 98 AT '2026-01-10 10:00+00'
SIGNAL view ON $t ITEM 99 FOR USER 'ann' WEIGHT 3 AT '2026-01-10 10:00+00'
INSERT INTO $t (id) VALUES (6)

INSERT INTO $t.follows VALUES ('ann', 7), ('ann', 8), ('$t_erased', 7)
INSERT INTO $t.blocks VALUES ('bo', 8), ('bo', 9)
INSERT INTO $t.hides VALUES ('ann', 5), ('ann', 6)
INSERT INTO $t_uuids.follows VALUES ('ann', 'moon')
DELETE FROM $t.follows WHERE user_id = 'ann' AND creator_id = 8
DELETE FROM $t.blocks WHERE user_id = 'bo' AND creator_id = 9
DELETE FROM $t.hides WHERE user_id = 'ann' AND item_id = 6

CREATE SESSION POLICY $t_policy ALLOW (view, skip) DENY (like) MAX DURATION '2 hours' MAX SIGNALS 3 RATE 100 BURST 100
CREATE SESSION POLICY $t_brief MAX DURATION '1 ms'
CREATE SESSION POLICY $t_gone
START SESSION AGENT 'bot' FOR USER 'cy' POLICY $t_policy
START SESSION AGENT 'crawler' POLICY $t_policy
START SESSION AGENT 'bot' POLICY $t_brief
SIGNAL view ON $t ITEM 2 FOR SESSION $open AT '2026-01-10 11:55+00'
SIGNAL view ON $t ITEM 3 FOR SESSION $closed AT '2026-01-10 11:56+00'
SIGNAL like ON $t ITEM 3 FOR SESSION $closed -- fails
CLOSE SESSION $closed

BEGIN
INSERT INTO $t (id, title) VALUES (10, 'Kept')
SAVEPOINT s
INSERT INTO $t (id, title) VALUES (11, 'Undone')
ROLLBACK TO s
SIGNAL view ON $t_names ITEM '' AT '2026-01-10 11:00+00'
FORGET USER '$t_erased'
COMMIT

DROP SESSION POLICY $t_gone
DROP ROLE $t_gone_role
DROP VIEW $t_gone_feed
DROP PROFILE gone ON $t
DROP SIGNAL gone ON $t CASCADE
DROP TABLE $t_gone
