-- Some stored state shows only in what a later write does.

-- Repeats are remembered, by id and by content.
SIGNAL view ON $t ITEM 1 AT '2026-01-10 11:59+00' EVENT 'once'
SIGNAL like ON $t ITEM 2 FOR USER 'bo' AT '2026-01-10 11:00+00'

-- A held event finds its item, and a new row gets the stored defaults.
INSERT INTO $t (id, title, e) VALUES (99, 'Late piano', '[2,1,1]') RETURNING *
RETRIEVE $t WHERE id = 99 RETURNING total(view)

-- Constraints hold.
INSERT INTO $t (id) VALUES (1) -- fails
INSERT INTO $t (id, ok) VALUES (30, NULL) -- fails
INSERT INTO $t (id, v) VALUES (30, 'too long') -- fails
INSERT INTO $t (id, e) VALUES (30, '[1,2]') -- fails
DROP SIGNAL view ON $t -- fails

-- A session keeps its policy and its count, and the next one gets a new id.
SIGNAL view ON $t ITEM 3 FOR SESSION $open AT '2026-01-10 11:59+00'
SIGNAL view ON $t ITEM 7 FOR SESSION $open AT '2026-01-10 11:59+00'
SIGNAL view ON $t ITEM 1 FOR SESSION $open -- fails
START SESSION AGENT 'late' FOR USER 'passer-by' -- ?expires_at
FORGET USER 'passer-by'

-- A user's next event is paired with their earlier ones.
SIGNAL like ON $t ITEM 99 FOR USER 'bo' AT '2026-01-10 11:59+00'
INSERT INTO $t.follows VALUES ('ann', 7), ('ann', 9) RETURNING *
UPDATE $t SET n = coalesce(n, 0) + 1 WHERE maker = 7 RETURNING id, n
DELETE FROM $t WHERE id = 21 RETURNING id, title
