-- integer division | exact
SELECT id, quantity / 7, quantity % 7, -7 / 2, views / stars, stars / 2::smallint FROM products ORDER BY id

-- nulls sort last and first on descending
SELECT stars, price FROM products ORDER BY stars DESC, price, id

-- integer division by zero | fails 22012
SELECT id / (stars - stars) FROM products

-- float division by zero | fails 22012
SELECT price / 0 FROM products

-- numeric division by zero | fails 22012
SELECT id / 0.0 FROM products

-- remainder by zero | fails 22012
SELECT id % 0 FROM products

-- integer overflow | fails 22003
SELECT quantity * 2000000000 FROM products

-- narrowing overflow | fails 22003
SELECT views::integer FROM products

-- regular expressions match anywhere
SELECT id, title ~ 'am', title ~* '^RED', title !~ '\d$', title !~* 'chair', title ~ 'two.lines', title ~ '\ylamp\y', title OPERATOR(pg_catalog.~) '^(b.*)$' FROM products ORDER BY id

-- back references | refused
SELECT id FROM products WHERE title ~ '(t)\1'

-- bad regular expression | fails 2201B
SELECT id FROM products WHERE title ~ '('

-- like escapes
SELECT id, title LIKE '%\%%', title LIKE '%\_%', title LIKE '%\\%', title LIKE '%!%%' ESCAPE '!', title NOT ILIKE 'red%', title LIKE '%\%' ESCAPE '', category LIKE title FROM products ORDER BY id

-- similar to
SELECT id, title SIMILAR TO '(Red|blue) %[0-9]{3}', title SIMILAR TO 'Red.%', title NOT SIMILAR TO '_+ desk%' FROM products ORDER BY id

-- bare numeric keeps its digits
SELECT (price / 7)::numeric, 1.23456789::numeric, '0.000012345'::numeric, views::numeric FROM products ORDER BY id

-- float is double precision
SELECT (id / 3.0)::float AS Third, 0.1::float(10), weight * 2, weight * weight, weight + price FROM products ORDER BY id

-- varchar truncates
SELECT title::varchar(3), CAST(views AS varchar(2)) FROM products ORDER BY id

-- format
SELECT format('%s costs %s; %I %L %% %2$s|%-6s|%6s', title, price, coalesce(category, 'x'), title, stars, in_stock, id) FROM products ORDER BY id

-- length of an empty array
SELECT array_length(tags, 1), cardinality(tags), array_upper(tags, 1), array_lower(tags, 1), array_length(tags, 2), array_ndims(tags) FROM products ORDER BY id

-- subscripts out of range
SELECT tags[1], tags[-1], tags[0], tags[9], tags[2:3], tags[-1:1] FROM products ORDER BY id

-- substring starts before the text
SELECT substring(title, -1, 4), substr(title, 0, 2), substr(title, -3), substring(title FROM 3), substring(title FOR 2), left(title, -2), right(title, -2), left(title, 2), right(title, 2) FROM products ORDER BY id

-- a null argument comes before a bad one
SELECT split_part(name, NULL, 0), substr(name, NULL::int, -1), substr(NULL, id, -1), overlay(name PLACING 'x' FROM 0 FOR NULL) FROM makers

-- negative substring length | fails 22011
SELECT substr(title, 1, -1) FROM products

-- seconds keep their fraction | exact
SELECT extract(second FROM updated), extract(milliseconds FROM updated), extract(microseconds FROM created_at), round(date_part('second', created_at)::numeric, 3) FROM products ORDER BY id

-- everything as text | zone Europe/Berlin
SELECT in_stock::text, stars::text, weight::text, price::text, (price * 1e13)::text, (price / 1e9)::text, released::text, updated::text, created_at::text, tags::text, details::text, code::text, (created_at - updated)::text, ARRAY[id, NULL]::text FROM products ORDER BY id

-- aliases are not seen by where | fails 42703
SELECT price * 2 AS twice FROM products WHERE twice > 10

-- averages and quotients are numeric
SELECT avg(stars), avg(views), sum(views), sum(quantity), sum(weight), avg(weight), sum(views) / count(*), 1 / 3.0, stddev(quantity), variance(stars) FROM products

-- names that differ in case
SELECT id AS "A", -id AS "a" FROM makers ORDER BY "a"

-- tablesample
SELECT count(*) FROM products TABLESAMPLE SYSTEM (100)

-- time without seconds
SELECT count(*) FROM products WHERE created_at < '2025-07-01 12:00+00'

-- names of columns
SELECT count(*), 1, 'a', max(id) + 1, min(id)::text, CASE WHEN true THEN 1 END, coalesce(1, 2), ARRAY[1], NULL, true, now() IS NULL, '1'::int, (SELECT 1 AS one), greatest(1, 2) FROM makers

-- rounding of halves | exact
SELECT round(id + 0.5), round(-id - 0.5), round(id + 0.5::float8), (id + 0.5)::int, (id + 0.5::float8)::int, round(id * 1.005, 2), trunc(id * 1.999, 1), round(id * 125, -1), ceil(id / 2.0), floor(-id * 0.5) FROM makers ORDER BY id

-- rounding of large halves | exact
SELECT round(999999999999990.5::float8 + id) FROM makers ORDER BY id

-- decimal arithmetic is exact | exact
SELECT id * 0.1 + 0.2, id * 0.1 + 0.2 = 0.3, id - 1.50, id * 1.5 * 1.25, round(id % 0.7, 1), -(id * 1.10), abs(1.5 - id) FROM makers ORDER BY id

-- large sums are exact | exact
SELECT sum(views * 1000000007), sum(price::numeric(10, 2)), max(price::numeric(10, 2)) FROM products

-- numeric parameters keep their digits | exact | param 0.05 | param {0,0.1,0.25,9007199254740992}
SELECT id * $1::numeric, id / $1, coalesce($1, 0.5), id * 0.01 IN (0, 0.1, $1), $1 = ANY ($2::numeric[]), 9007199254740993 = ANY ($2), round($1, 1) FROM makers ORDER BY id

-- text is not read as a rounded integer | fails 22P02
SELECT (price::text || '5')::integer FROM products

-- text is read as numbers and dates
SELECT (' ' || id)::int, (id || '.5')::float8, (id || '.25')::numeric, ('2024-01-' || id)::date, (id || ' days')::interval, (CASE WHEN id > 3 THEN 'yes' ELSE 'off' END)::boolean FROM makers ORDER BY id

-- concatenation and null
SELECT title || category, title || id, price || '', concat(title, NULL, price, in_stock, released), concat_ws('-', category, stars, NULL, tags) FROM products ORDER BY id

-- case mapping in the C locale
SELECT upper(title), lower(title), initcap(title) FROM products WHERE octet_length(title) = length(title) ORDER BY id

-- logarithm of zero | fails 2201E
SELECT ln(price - price) FROM products

-- root of a negative | fails 2201F
SELECT sqrt(-price) FROM products

-- scalar subquery with many rows | fails 21000
SELECT (SELECT id FROM makers)

-- ungrouped column | fails 42803
SELECT title, count(*) FROM products GROUP BY category

-- text is not compared with a number | fails 42883
SELECT id FROM products WHERE title = 42

-- round of a double takes no places | fails 42883
SELECT round(price, 2) FROM products

-- unknown function | fails 42883
SELECT list_value(1)

-- sleeping | refused
SELECT pg_sleep(0)

-- huge string | fails 54000
SELECT repeat(name, 2000000000) FROM makers

-- any and all with nulls
SELECT id, stars = ANY (ARRAY[1, NULL]), stars <> ALL (ARRAY[1, 2]), 'new' = ANY (tags), stars > ALL ('{}'::int[]), stars NOT IN (1, NULL), title LIKE ANY (ARRAY['R%', 'b%']) FROM products ORDER BY id

-- days across a change of the clocks | zone Europe/Berlin
SELECT t + interval '1 day', t + interval '1 month', t + interval '3 hours', date_trunc('day', t), t::date, extract(timezone FROM t) FROM generate_series(timestamptz '2024-03-30 00:30', '2024-04-01', '5 hours') t ORDER BY t

-- hours across a change of the clocks | zone Europe/Berlin
SELECT t + interval '24 hours' FROM generate_series(timestamptz '2024-03-30 00:30', '2024-04-01', '5 hours') t ORDER BY t

-- aggregates of nothing
SELECT count(*), sum(id), avg(price), array_agg(id), string_agg(title, ','), bool_and(in_stock), jsonb_agg(id), max(tags), stddev(price), corr(price, id) FROM products WHERE id < 0

-- aggregates of one row
SELECT stddev(price), var_samp(price), var_pop(price), corr(price, id), regr_slope(price, id), regr_count(price, id) FROM products WHERE id = 1
