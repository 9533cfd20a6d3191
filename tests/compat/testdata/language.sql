-- Expressions, settings, transactions and errors, whatever is stored. Nothing here gets 0A000, since a later version
-- may support it.

RETRIEVE saved ORDER BY id RETURNING id, n + 1, maker / 2, maker % 4, -r, maker ^ 2, title || '!', made + interval '1 day', made - created(), day::text, u::text, at::date
RETRIEVE saved ORDER BY id RETURNING id, abs(maker - 8), sign(maker - 8), sqrt(maker), exp(maker), ln(maker), log(maker), power(maker, 2), saturate(maker, 3), greatest(maker, 8), least(maker, 8), coalesce(v, 'none')
RETRIEVE saved ORDER BY id RETURNING id, nullif(maker, 7), floor(maker / 2), ceil(maker / 2), round(maker / 2), round(maker / 3, 2), log(2, maker), log10(maker), lower(title), upper(title), length(title), cardinality(tags)
RETRIEVE saved ORDER BY id RETURNING id, title ILIKE '%PIANO%', maker BETWEEN 7 AND 8, maker = ANY (ARRAY[7, 9]), tags @> ARRAY['jazz'], v IS DISTINCT FROM 'abc', CASE maker WHEN 7 THEN 'a' ELSE 'b' END
RETRIEVE saved ORDER BY maker DESC NULLS FIRST, title LIMIT 5 RETURNING _rank, _score, id, _warnings, _session
SELECT 1, 1.5, 'a', true, NULL, ARRAY['a'], '2026-01-10'::date, interval '90 minutes', 7 / 2
SELECT upper(title), length(title), doc -> 'a', date_trunc('day', made), extract(year FROM made) FROM saved ORDER BY id
WITH per AS (SELECT maker, count(*) AS n, avg(id) AS mean FROM saved WHERE id > 0 GROUP BY maker) SELECT * FROM per ORDER BY maker

SET TIME ZONE 'Asia/Kolkata'
SHOW timezone
SELECT made FROM saved WHERE id = 1
SET tidal.min_degradation_level = 'no_diversity'
RETRIEVE saved AT '2026-01-10 12:00+00' USING PROFILE mine RETURNING id
RESET ALL
SHOW tidal.ef_search
SHOW synchronous_commit

PREPARE one AS RETRIEVE saved WHERE id = $1 RETURNING title
EXECUTE one (1)
PREPARE one AS SELECT 1 -- fails
DEALLOCATE one
EXECUTE one (1) -- fails

BEGIN
DECLARE c CURSOR FOR SELECT id FROM saved ORDER BY id
FETCH 2 FROM c
MOVE LAST IN c
FETCH PRIOR FROM c
DECLARE c CURSOR FOR SELECT 1 -- fails
SELECT 1 -- fails
COMMIT
FETCH c -- fails
SAVEPOINT s -- fails
BEGIN READ ONLY
DELETE FROM saved -- fails
ROLLBACK TO missing -- fails
ROLLBACK

RETRIEVE -- fails
RETRIEVE saved RETURNING missing -- fails
RETRIEVE saved RETURNING missing(id) -- fails
RETRIEVE saved WHERE title -- fails
RETRIEVE saved LIMIT 1000000 -- fails
RETRIEVE saved AFTER 'nonsense' -- fails
RETRIEVE saved RETURNING id / 0 -- fails
CREATE TABLE saved (id bigint PRIMARY KEY) -- fails
CREATE TABLE twice (id bigint PRIMARY KEY, id text) -- fails
CREATE SIGNAL view ON saved -- fails
CREATE SIGNAL engagement ON saved -- fails
INSERT INTO saved (id) VALUES ('one') -- fails
INSERT INTO saved (id, n) VALUES (40, 40000) -- fails
INSERT INTO saved (id, day) VALUES (40, 'some day') -- fails
SIGNAL view ON saved ITEM 1 WEIGHT -1 -- fails
SIGNAL view ON saved ITEM 1 AT '2999-01-01' -- fails
SELECT id FROM saved, logged -- fails
SELECT id, count(*) FROM saved -- fails
SELECT (SELECT id FROM saved) -- fails
SET server_version = '1' -- fails
