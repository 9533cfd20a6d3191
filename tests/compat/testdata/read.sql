-- These statements read all that write.sql stored, and change nothing.

SHOW TABLES
SHOW SIGNALS
SHOW PROFILES ON $t -- grows ?definition
-- The release's hot put an item that was dated ahead on top.
SELECT * FROM tidal.profiles WHERE profile_name <> 'hot' ORDER BY 1, 2 -- grows
SHOW POLICIES
SHOW ROLES
SHOW SESSIONS -- ?duration_ms ?rejections
SHOW SESSION $closed
SHOW SESSION $expired
SHOW LOAD
SELECT table_name, table_type FROM information_schema.tables WHERE table_schema = 'public' ORDER BY 1
SELECT column_name, data_type, is_nullable FROM information_schema.columns WHERE table_schema = 'public' AND table_name = '$t' ORDER BY ordinal_position

SELECT * FROM $t ORDER BY id
SELECT * FROM $t_names ORDER BY name
SELECT * FROM $t_uuids
SELECT * FROM $t_numbers ORDER BY id
SELECT * FROM $t.events
SELECT * FROM $t_names.events
SELECT * FROM $t_uuids.events
SELECT * FROM $t_numbers.events
SELECT * FROM $t.stats ORDER BY item_id, signal -- ?decay
SELECT * FROM $t_uuids.stats -- ?decay
SELECT * FROM $t.follows ORDER BY 1, 2
SELECT * FROM $t.blocks ORDER BY 1, 2
SELECT * FROM $t.hides ORDER BY 1, 2
SELECT * FROM $t_uuids.follows
SELECT * FROM $t_feed
SELECT * FROM $t_found
SELECT i.maker, count(*), sum(e.weight) FROM $t i JOIN $t.events e ON e.item_id = i.id GROUP BY 1 ORDER BY 1
SELECT id, rank() OVER (ORDER BY total DESC) FROM (RETRIEVE $t RETURNING id, total(view)) f ORDER BY id
COPY $t TO STDOUT
COPY $t.events TO STDOUT

RETRIEVE $t ORDER BY total(view) DESC AFTER '$cursor' RETURNING _rank, id
RETRIEVE $t_names ORDER BY name RETURNING name, created(), count(view)
SEARCH $t_names QUERY 'marée' RETURNING name, _bm25
RETRIEVE $t AT '2026-01-10 12:00+00'
RETRIEVE $t AT '2026-01-10 12:00+00' ORDER BY id RETURNING id, decay(view), decay(view, '7 days'), decay(view, '30 days'), decay(like), decay(engagement), total(view), total(negative), events(positive)
RETRIEVE $t AT '2026-01-10 12:00+00' ORDER BY id RETURNING id, count(view, '1h'), count(view, '24h'), count(view, '7d'), count(view, '30d'), count(view), velocity(engagement, '24h')
RETRIEVE $t AT '2026-01-10 12:00+00' ORDER BY id RETURNING id, created(), age_hours(), popularity(), freshness(), random(7), co_engagement_trust(), creator_trust(), preference_trust()
RETRIEVE $t AT '2026-01-10 12:00+00' FOR USER 'ann' ORDER BY id RETURNING id, seen(), followed(), creator_affinity(), preference(), co_engagement()
RETRIEVE $t AT '2026-01-10 12:00+00' FOR USER 'bo' ORDER BY id RETURNING id, seen(), followed(), creator_affinity(), preference(), co_engagement()
RETRIEVE $t AT '2026-01-10 12:00+00' FOR USER '$t_erased' ORDER BY id RETURNING id, seen(), followed(), creator_affinity(), preference()
RETRIEVE $t AT '2026-01-10 12:00+00' FOR USER 'erased later' ORDER BY id RETURNING id, seen()
RETRIEVE $t AT '2026-01-10 12:00+00' FOR SESSION $open ORDER BY id RETURNING id, seen(), session_affinity()
RETRIEVE $t AT '2026-01-10 12:00+00' FOR USER 'ann' RETURNING id, _score
RETRIEVE $t AT '2026-01-10 12:00+00' FOR SESSION $open RETURNING id, _score
RETRIEVE $t AT '2026-01-10 12:00+00' FOR USER 'ann' USING PROFILE following RETURNING id, _score
RETRIEVE $t AT '2026-01-10 12:00+00' FOR USER 'di' USING PROFILE personal LIMIT 4 RETURNING id, _score
RETRIEVE $t AT '2026-01-10 12:00+00' SIMILAR TO 1 RETURNING id, _score, _similarity, co_engagement()
RETRIEVE $t AT '2026-01-10 12:00+00' WHERE tags && ARRAY['jazz'] OR maker IN (8, 9) EXCLUDE (8) RETURNING id, _score
RETRIEVE $t AT '2026-01-10 12:00+00' DIVERSITY 1 PER maker RELAX RETURNING id, _constraints_satisfied
RETRIEVE $t AT '2026-01-10 12:00+00' USING PROFILE mine RETURNING id, _score
RETRIEVE $t AT '2026-01-10 12:00+00' USING PROFILE trending RETURNING id, _score
RETRIEVE $t AT '2026-01-10 12:00+00' USING PROFILE hot RETURNING id, _score
RETRIEVE $t AT '2026-01-10 12:00+00' USING PROFILE rising RETURNING id, _score
RETRIEVE $t AT '2026-01-10 12:00+00' USING PROFILE controversial RETURNING id, _score
RETRIEVE $t AT '2026-01-10 12:00+00' USING PROFILE hidden_gems RETURNING id, _score
RETRIEVE $t AT '2026-01-10 12:00+00' USING PROFILE new RETURNING id, _score
RETRIEVE $t AT '2026-01-10 12:00+00' USING PROFILE top_hour RETURNING id, _score
RETRIEVE $t AT '2026-01-10 12:00+00' USING PROFILE top_day RETURNING id, _score
RETRIEVE $t AT '2026-01-10 12:00+00' USING PROFILE top_week RETURNING id, _score
RETRIEVE $t AT '2026-01-10 12:00+00' USING PROFILE top_month RETURNING id, _score
RETRIEVE $t AT '2026-01-10 12:00+00' USING PROFILE top_all RETURNING id, _score

SEARCH $t QUERY 'pianos tide' RETURNING id, _bm25
SEARCH $t QUERY '"jazz piano" OR title:drum* OR 満ち' RETURNING id, _bm25
SEARCH $t QUERY '+piano -cafe' RETURNING id, _bm25
SEARCH $t VECTOR '[0,1,0.1]' LIMIT 3 RETURNING id, _similarity, e
SEARCH $t QUERY 'piano' VECTOR '[1,0.5,0]' RETURNING id, _relevance
SEARCH $t QUERY 'piano' AT '2026-01-10 12:00+00' FOR USER 'bo' USING PROFILE search RETURNING id, _score

RETRIEVE $t_gone -- fails
SELECT * FROM $t_gone_feed -- fails
RETRIEVE $t USING PROFILE gone -- fails
RETRIEVE $t USING PROFILE cascaded -- fails
RETRIEVE $t ORDER BY count(gone) -- fails
RETRIEVE $t FOR SESSION $closed -- fails
RETRIEVE $t FOR SESSION $expired -- fails
RETRIEVE $t_names AFTER '$cursor' -- fails
