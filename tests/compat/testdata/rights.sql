-- A role that the release stored as a reader logs in with its password, and runs these.

RETRIEVE $t ORDER BY id LIMIT 1 RETURNING id
SIGNAL view ON $t ITEM 1 -- fails
DROP TABLE $t_numbers -- fails
