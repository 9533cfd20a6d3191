-- The log ends with changes to what the checkpoint holds.

UPDATE saved SET title = 'Drums, cymbals and piano', e = '[0,2,1]' WHERE id = 3
DELETE FROM saved WHERE id = 10
INSERT INTO saved (id, title) VALUES (98, 'Awaited')
ALTER TABLE saved ADD COLUMN late date DEFAULT '2026-01-10'
SIGNAL view ON saved ITEM 1 AT '2026-01-10 11:57+00' EVENT 'once'
SIGNAL like ON saved ITEM 3 FOR USER 'di' AT '2026-01-10 11:58+00'
DELETE FROM saved_uuids.follows WHERE user_id = 'ann'
FORGET USER 'erased later'
