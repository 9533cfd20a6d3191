-- maths
SELECT ceil(price), floor(price), trunc(price), round(price), sqrt(price), cbrt(price), exp(stars), log(price + 1), log(2, id), ln(id + 0.5), price ^ 2, mod(views, 7), div(views, 7), pi(), degrees(price), sin(price), atan2(price, id), gcd(id, 12), @ quantity FROM products ORDER BY id

-- bits
SELECT quantity & 12, quantity | 3, quantity # 5, ~quantity, quantity << 2, quantity >> 1, to_hex(views), to_hex(quantity) FROM products ORDER BY id

-- width_bucket
SELECT width_bucket(price, 50, 450, 8), width_bucket(quantity, 100, 0, 5), width_bucket(stars, ARRAY[2, 4]::smallint[]) FROM products ORDER BY id

-- greatest and least
SELECT greatest(stars, quantity, 2), least(price, weight), nullif(stars, 3), num_nulls(title, price), num_nonnulls(title, price, tags) FROM products ORDER BY id

-- trimming and padding
SELECT trim(title), trim(BOTH 'R0' FROM title), trim(LEADING FROM title), btrim(title, 'Gn '), rtrim(title, '0123456789'), lpad(title, 8), rpad(title, 20, '.-'), lpad(id::text, 5, '0'), lpad(title, -1), lpad(title, 30, '') FROM products ORDER BY id

-- parts of text
SELECT split_part(title, ' ', 2), split_part(title, ' ', -1), split_part(title, '', 1), replace(title, 'e', 'EE'), replace(title, '', 'x'), translate(title, 'aeR', '4'), reverse(title), repeat(category, 2), overlay(title PLACING '**' FROM 2 FOR 3), starts_with(title, 'Red'), position('' IN title) FROM products ORDER BY id

-- codes of text
SELECT md5(title), ascii(title), chr(64 + stars), char_length(title), octet_length(title), bit_length(title), quote_ident(title), quote_literal(title), quote_nullable(category), quote_literal(id) FROM products ORDER BY id

-- regular expression functions
SELECT regexp_replace(title, '[aeiou]', '_'), regexp_replace(title, '([a-z])(\d| )', '\2\1\&', 'gi'), regexp_match(title, '(\w+) (x)?(\d+)'), regexp_split_to_array(title, '\s+'), regexp_like(title, 'RED', 'i'), regexp_count(title, 'e'), regexp_substr(title, '\d+') FROM products WHERE octet_length(title) = length(title) ORDER BY id

-- text to rows
SELECT id, w FROM makers, regexp_split_to_table(name, ' ') w ORDER BY 1, 2

-- text and arrays
SELECT string_to_array(title, ','), string_to_array(category, NULL), string_to_array(title, ' ', 'lamp'), array_to_string(tags, '/'), array_to_string(ARRAY[price, NULL], ',', '?') FROM products ORDER BY id

-- array operators
SELECT tags @> '{new}', tags <@ ARRAY['new', 'sale'], tags && '{eco,sale}', tags || 'x'::text, 'x'::text || tags, tags || tags, tags = '{}', array_position(tags, 'eco'), array_append(tags, NULL), array_remove(tags, 'new'), array_replace(tags, 'new', 'old'), array_cat(tags, '{z}') FROM products ORDER BY id

-- unnest in from
SELECT tag, count(*) FROM products, unnest(tags) AS tag GROUP BY 1 ORDER BY 2 DESC, 1

-- unnest in the select list
SELECT id, unnest(tags) FROM products ORDER BY 1, 2

-- unnest with ordinality
SELECT id, t.* FROM products LEFT JOIN LATERAL unnest(tags) WITH ORDINALITY AS t(tag, n) ON true ORDER BY 1, n

-- subscripts of arrays
SELECT id, i, tags[i] FROM products, generate_subscripts(tags, 1) i ORDER BY 1, 2

-- series of numbers
SELECT a, b, ARRAY(SELECT generate_series(1, a)) FROM generate_series(1, 4) a, generate_series(10::bigint, 1, -4) b ORDER BY 1, 2

-- series of dates
SELECT d::date, d FROM generate_series(date '2024-01-31', date '2024-06-01', interval '1 month') d ORDER BY 1

-- json extraction
SELECT details -> 'size', details ->> 'colour', details -> 'size' ->> 'h', details -> 'parts' -> 0, details -> 'parts' ->> -1, details #> '{parts,1}', details -> 'note', details ->> 'note', details -> 'absent', jsonb_extract_path_text(details, 'size', 'w'), (details -> 'size' -> 'w')::int, (details ->> 'gift')::boolean FROM products ORDER BY id

-- json tests
SELECT details ? 'gift', details ?| ARRAY['a', 'size'], details ?& ARRAY['a', 'size'], details @> '{"colour": "red"}', details @> '{"parts": [1]}', '{"gift": true}' <@ details, jsonb_typeof(details -> 'parts'), jsonb_array_length(details -> 'parts'), details -> 'gift' = 'true' FROM products ORDER BY id

-- json building
SELECT jsonb_build_object('title', title, 'id', id, 'at', created_at, 'tags', tags, 'd', details -> 'size'), json_build_object('b', price, 'a', in_stock), jsonb_build_array(released, updated, NULL, code), to_jsonb(title), to_json(tags), details - 'size', details || '{"z": 1}', jsonb_strip_nulls(details) FROM products ORDER BY id

-- json aggregates
SELECT country, jsonb_agg(name ORDER BY id), json_agg(parent_id ORDER BY id), jsonb_object_agg(name, id) FROM makers GROUP BY 1 ORDER BY 1

-- json to rows
SELECT id, k, e FROM products, jsonb_object_keys(details) k, jsonb_array_elements_text(details -> 'parts') e WHERE id < 5 ORDER BY 1, 2, 3

-- json members to rows
SELECT id, key, value FROM products, jsonb_each_text(details) WHERE id < 5 ORDER BY 1, 2

-- date_trunc | zone Asia/Kathmandu
SELECT date_trunc('hour', created_at), date_trunc('week', created_at), date_trunc('quarter', updated), date_trunc('decade', updated), date_trunc('century', updated), date_trunc('month', released), date_trunc('second', updated), date_trunc('day', created_at, 'America/Lima') FROM products ORDER BY id

-- unknown unit | fails 22023
SELECT date_trunc('fortnight', updated) FROM products

-- extract | zone America/Sao_Paulo | exact
SELECT extract(year FROM created_at), extract(week FROM created_at), extract(isoyear FROM updated), extract(doy FROM released), extract(hour FROM created_at), extract(century FROM released), extract(decade FROM updated), extract(epoch FROM released), extract(epoch FROM updated), date_part('dow', released), date_part('epoch', created_at) FROM products ORDER BY id

-- intervals
SELECT created_at - updated, age(updated, released), extract(epoch FROM created_at - updated), extract(hour FROM created_at - updated), (created_at - updated) / 2, stars * interval '90 minutes', -(updated - released), created_at - updated > interval '30 days', make_interval(0, stars, 0, 2) FROM products ORDER BY id

-- aggregates of intervals
SELECT category, min(created_at - updated), max(created_at - updated), round(extract(epoch FROM avg(created_at - updated))), sum(stars * interval '1 minute') FROM products GROUP BY 1 ORDER BY 1

-- making dates | zone Europe/Lisbon
SELECT make_date(2024, id, 28), make_timestamp(2024, id, 1, 2, 3, 4.5), make_timestamptz(2024, id, 1, 2, 3, 4), make_time(id, 2, 3), to_date(id || ' Feb 2024', 'DD Mon YYYY'), to_timestamp('2024/' || id || '/03 04:05 PM', 'YYYY/MM/DD HH12:MI AM'), to_date('20240' || (1 + id % 9) || '15', 'YYYYMMDD') FROM makers ORDER BY id

-- impossible date | fails 22008
SELECT make_date(2023, 2, 17 + id) FROM makers

-- time zones | zone Asia/Tokyo
SELECT created_at AT TIME ZONE 'UTC', updated AT TIME ZONE 'Europe/London', created_at::timestamp, updated::timestamptz, released::timestamptz, updated::time, created_at > updated, released < created_at, created_at AT TIME ZONE '+03' FROM products ORDER BY id

-- to_char of times | zone America/New_York
SELECT to_char(created_at, 'YYYY-MM-DD"T"HH24:MI:SS.MS TZ OF'), to_char(updated, 'Dy, DD Mon YY HH12:MI am'), to_char(released, 'FMDay FMDDth MONTH IYYY-IW ID D DDD WW W J CC RM'), to_char(stars * interval '95 minutes', 'HH24:MI:SS') FROM products ORDER BY id

-- to_char of numbers
SELECT to_char(price, '999.9'), to_char(views, 'FM9,999,999,999'), to_char(quantity, '0000'), to_char(price / 1000, 'FM990.00%'), to_char(quantity, 'S999'), to_char(price, '99'), to_char(price / 1000, '9.999'), to_char(quantity, '999MI'), to_char(price, 'FM$999G999D99'), to_char(quantity, '999PR') FROM products ORDER BY id

-- aggregates
SELECT category, bool_or(in_stock), every(stars > 1), bit_or(quantity), min(updated), max(title), mode() WITHIN GROUP (ORDER BY stars), percentile_disc(0.3) WITHIN GROUP (ORDER BY price), percentile_cont(0.9) WITHIN GROUP (ORDER BY views DESC), regr_slope(price, id), regr_intercept(price, id), regr_r2(price, id), array_agg(stars ORDER BY id) FROM products GROUP BY 1 ORDER BY 1

-- window functions
SELECT id, row_number() OVER w, ntile(4) OVER w, percent_rank() OVER w, cume_dist() OVER w, lead(title, 2, 'none') OVER w, first_value(price) OVER w, last_value(price) OVER w, nth_value(id, 2) OVER w, sum(quantity) OVER w FROM products WINDOW w AS (PARTITION BY category ORDER BY id) ORDER BY id

-- window over a range of time
SELECT at, count(*) OVER (ORDER BY at RANGE BETWEEN INTERVAL '7 days' PRECEDING AND CURRENT ROW) FROM products.events ORDER BY at

-- rollup
SELECT category, in_stock, grouping(category, in_stock), count(*) FROM products GROUP BY ROLLUP (category, in_stock) ORDER BY 3, 1, 2

-- distinct on
SELECT DISTINCT ON (category) category, id, price FROM products ORDER BY category, price DESC NULLS LAST, id

-- set operations
(SELECT id FROM makers UNION SELECT quantity FROM products EXCEPT SELECT stars FROM products) UNION ALL (SELECT 1.5 INTERSECT SELECT 1.5) ORDER BY 1

-- recursion
WITH RECURSIVE tree AS (SELECT id, name AS path, 0 AS depth FROM makers WHERE parent_id IS NULL UNION ALL SELECT m.id, path || ' > ' || m.name, depth + 1 FROM makers m JOIN tree t ON m.parent_id = t.id) SELECT * FROM tree ORDER BY id

-- lateral top rows
SELECT m.name, p.* FROM makers m CROSS JOIN LATERAL (SELECT id, price FROM products WHERE maker_id = m.id ORDER BY price DESC NULLS LAST, id LIMIT 2) p ORDER BY 1, 2

-- values and full join
SELECT * FROM (VALUES (1, 'one'), (99, NULL)) v(id, word) FULL JOIN makers USING (id) ORDER BY id

-- rows compared
SELECT id FROM products WHERE (stars, id) > (4, 100) AND (category, in_stock) IN (('Home', true), ('Toys', false)) ORDER BY id

-- types of expressions
SELECT pg_typeof(stars + stars)::text, pg_typeof(stars + 1)::text, pg_typeof(weight * 1.5)::text, pg_typeof(released + interval '1 day')::text, pg_typeof(tags)::text FROM products WHERE id = 1

-- bytes
SELECT encode(convert_to(title, 'UTF8'), 'hex'), encode(convert_to(repeat(title, 9), 'UTF8'), 'base64'), convert_from(decode(encode(convert_to(title, 'UTF8'), 'base64'), 'base64'), 'UTF8'), decode(md5(title), 'hex') || '\x00'::bytea FROM products ORDER BY id

-- to_number
SELECT to_number(to_char(price, 'FM990.00'), '999D99'), to_number(to_char(views, 'FM9,999,999,999'), '9G999G999G999'), to_number(quantity::text, 'S999'), to_number('$' || stars || '.257', 'L9.99') FROM products ORDER BY id

-- overlaps with open ends
SELECT (updated, released) OVERLAPS (created_at, interval '40 days'), (updated, released) OVERLAPS (created_at, timestamptz '2025-01-01') FROM products ORDER BY id

-- regular expression matches as rows
SELECT id, m FROM makers, regexp_matches(name, '([aeiou])(l)?', 'g') m ORDER BY 1, 2

-- numerics of different scales meet
SELECT CASE WHEN id > 3 THEN sum(id * 1.5) ELSE 0.555 END, coalesce(max(parent_id * 0.25), 0.125), lag(id * 1.0, 1, 0.75) OVER (ORDER BY id), greatest(sum(id::numeric(9, 0)), 2.5) FROM makers GROUP BY id ORDER BY id

-- halves of computed numerics | exact
SELECT round(id / 200.0 * 100), round((id + 0.005)::float8::numeric, 2), floor((id / 100.0) * 100), ceil(id / 100.0 * 100), round(id / 1e7, 2), trunc(id / 100.0, 2) FROM products ORDER BY id

-- series of numerics
SELECT generate_series(0, 1, 0.1)

-- precision of times
SELECT updated::timestamp(0), created_at::timestamptz(2), category::char(6), category::char(6) = 'Home' FROM products ORDER BY id

-- zone offsets in to_timestamp
SELECT to_timestamp('2024-03-0' || stars || ' 10:11:12.5 -03:30', 'YYYY-MM-DD HH24:MI:SS.MS TZH:TZM'), to_date('2021-' || stars, 'IYYY-IW'), to_date(stars || '/2/69', 'MM/DD/YY') FROM products ORDER BY id

-- the hashes that make keys of advisory locks
SELECT n, hashtext(left('héllo, wörld, again and again', n)), hashtextextended(left('abcdefghijklmnopqrstuvwxyz', n), n % 3 - 1) FROM generate_series(0, 26) n ORDER BY 1;
