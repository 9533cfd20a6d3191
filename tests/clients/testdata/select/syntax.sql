-- unnested tags are grouped
SELECT unnest(tags) AS tag, count(*) FROM products GROUP BY 1 ORDER BY 2 DESC, 1

-- unnested tags are sorted and distinct
SELECT DISTINCT unnest(tags) AS tag FROM products ORDER BY tag DESC

-- sets of different lengths
SELECT generate_series(1, 3), unnest(ARRAY['a', 'b']), 7 ORDER BY 1 DESC

-- set over an aggregate
SELECT generate_series(1, count(*)) FROM makers

-- functions side by side
SELECT * FROM ROWS FROM (unnest(ARRAY[5, 6, 7]), generate_series(1, 2), lower('A')) WITH ORDINALITY

-- unnest of two arrays
SELECT * FROM unnest(ARRAY[1, 2], ARRAY['a']) AS u(n, s)

-- lateral function under a left join
SELECT p.id, u.* FROM products p LEFT JOIN LATERAL unnest(p.tags) WITH ORDINALITY u(tag, n) ON true WHERE p.id < 30
  ORDER BY 1, 3

-- lateral function under a left join with a condition
SELECT p.id, tag FROM products p LEFT JOIN unnest(p.tags) tag ON tag LIKE 's%' WHERE p.id < 30 ORDER BY 1, 2

-- lateral top rows
SELECT m.id, p.id FROM makers m LEFT JOIN LATERAL (SELECT id FROM products WHERE maker_id = m.id ORDER BY price DESC,
  id LIMIT 2) p ON true ORDER BY 1, 2

-- fields of a record
SELECT (r.e).x, (r.e).n, n FROM (SELECT information_schema._pg_expandarray(ARRAY[4, 5]) AS e,
  (information_schema._pg_expandarray(ARRAY[4, 5])).n) r

-- star of a record
SELECT (jsonb_each_text('{"a": 1, "b": "x"}')).*

-- full join using
SELECT * FROM (SELECT id, name FROM makers WHERE id < 5) a FULL JOIN (SELECT id, title FROM products
  WHERE id BETWEEN 3 AND 7) b USING (id) ORDER BY id

-- right natural join with an alias
SELECT j.id, j.name FROM (makers NATURAL RIGHT JOIN products) j WHERE id IN (1, 20) ORDER BY 1

-- subquery in an outer join's condition
SELECT m.id, p.id FROM makers m LEFT JOIN products p ON p.id = (SELECT min(id) FROM products
  WHERE maker_id = m.id AND stars = 5) ORDER BY 1

-- exists in an outer join's condition
SELECT m.id, c.id FROM makers m LEFT JOIN makers c ON c.parent_id = m.id AND EXISTS (SELECT FROM products
  WHERE maker_id = c.id AND id < m.id * 9) ORDER BY 1, 2

-- key dependency
SELECT m.*, count(p.id), count(p.*) FROM makers m LEFT JOIN products p ON p.maker_id = m.id AND p.id < 9
  GROUP BY m.id ORDER BY m.id

-- rollup and cube
SELECT category, in_stock, stars, grouping(category, stars), count(*) FROM products GROUP BY ROLLUP (category),
  CUBE (in_stock, stars) ORDER BY 4, 1, 2, 3, 5

-- grouping sets of an expression
SELECT stars % 2 AS odd, count(*) FROM products GROUP BY GROUPING SETS ((odd), (), ()) ORDER BY 1, 2

-- grouping by constants and parameters | param 3 | param x
SELECT 'k', 2, id / $1, $2::text, count(*) FROM makers GROUP BY 1, 2, id / $1, 4 ORDER BY 1, 2, 3, 4

-- grouping by a subquery
SELECT (SELECT country FROM makers WHERE id = maker_id), count(*) FROM products GROUP BY 1 ORDER BY 1

-- subquery over a group
SELECT maker_id, (SELECT name FROM makers WHERE id = maker_id), count(*) FROM products GROUP BY maker_id ORDER BY 1

-- grouped value against an array | param {To%,g%}
SELECT category LIKE ANY($1), category > ALL(array_agg(title)), count(*) FROM products GROUP BY category
  ORDER BY category

-- having alone
SELECT 1 FROM makers HAVING true

-- empty grouping set
SELECT 1, count(*) FROM makers WHERE false GROUP BY ()

-- distinct aggregates are sorted
SELECT array_agg(DISTINCT stars), string_agg(DISTINCT category, ',' ORDER BY category DESC), count(DISTINCT (stars,
  in_stock)) FILTER (WHERE price > 9) FROM products

-- distinct on
SELECT DISTINCT ON (category) category, id FROM products ORDER BY category DESC, price DESC NULLS LAST, id

-- first rows with ties
SELECT stars FROM products ORDER BY stars DESC NULLS LAST OFFSET 2 FETCH FIRST 3 ROWS WITH TIES

-- limits that are null or computed | param 2
SELECT id FROM (SELECT id FROM makers ORDER BY id LIMIT ALL OFFSET NULL) s ORDER BY id LIMIT (SELECT 3) OFFSET $1

-- order of a subquery is kept
SELECT * FROM (SELECT id FROM makers ORDER BY id DESC) s

-- frames
SELECT id, sum(id) OVER (w ROWS BETWEEN 1 PRECEDING AND 2 FOLLOWING EXCLUDE CURRENT ROW),
  count(*) OVER (w RANGE 3 PRECEDING), count(*) OVER (ORDER BY country GROUPS 1 PRECEDING),
  count(*) OVER (ORDER BY "Founded" RANGE '20 years' PRECEDING), row_number() OVER (PARTITION BY 1
  ORDER BY 'a'::text, id) FROM makers WINDOW w AS (ORDER BY id) ORDER BY id

-- window over groups
SELECT category, rank() OVER (ORDER BY count(*) DESC), sum(count(*)) OVER () FROM products GROUP BY 1 ORDER BY 2, 1

-- set operations
(SELECT id FROM makers UNION ALL SELECT NULL UNION ALL SELECT 2.5) EXCEPT ALL (SELECT id
  FROM products INTERSECT SELECT '3' ORDER BY 1 LIMIT 1) ORDER BY id DESC LIMIT 20

-- values in order
VALUES (2, 'b'), (1, NULL), (3000000000, 'a') ORDER BY column2 LIMIT 2

-- recursion
WITH RECURSIVE roots AS (SELECT 1 AS id UNION SELECT 2 ORDER BY 1), tree(id, path) AS (SELECT id, ARRAY[id]
  FROM roots UNION ALL SELECT m.id, path || m.id FROM makers m JOIN tree t ON m.parent_id = t.id
  WHERE m.id <> ALL(path)) SELECT * FROM tree ORDER BY path

-- recursion over numerics
WITH RECURSIVE r(x) AS (SELECT 1.0 UNION ALL SELECT x * 1.25 FROM r WHERE x < 2) SELECT x::float8 FROM r

-- a query named like a table
WITH makers AS (SELECT id + 100 AS id FROM makers) SELECT (WITH makers AS (SELECT max(id) FROM makers) TABLE makers),
  min(id) FROM makers

-- rows are compared in order
SELECT id, (country, id) > ('FR', 5), (country, parent_id) = ('DE', 1), (parent_id, country) IS NOT NULL, (country,
  id) IN (('DE', 1), ('US', 4)), (parent_id, 1) IS DISTINCT FROM (NULL, 1) FROM makers ORDER BY id

-- rows against a subquery
SELECT id, (id, country) IN (SELECT parent_id, country FROM makers), (id, country) NOT IN (SELECT parent_id, country
  FROM makers) FROM makers ORDER BY id

-- quantified subqueries
SELECT id, id NOT IN (SELECT parent_id FROM makers), id > ALL (SELECT parent_id FROM makers WHERE id > 2),
  name LIKE ANY (SELECT 'A%') FROM makers ORDER BY id

-- arrays of subqueries
SELECT id, ARRAY(SELECT c.name FROM makers c WHERE c.parent_id = m.id ORDER BY c.id DESC),
  ARRAY(SELECT DISTINCT stars FROM products WHERE maker_id = m.id ORDER BY 1 DESC LIMIT 3),
  id = ANY(ARRAY(SELECT parent_id FROM makers)) FROM makers m ORDER BY id

-- array of a sorted union
SELECT ARRAY(SELECT 2 UNION SELECT 1 UNION SELECT NULL ORDER BY 1 DESC), ARRAY(SELECT unnest(ARRAY[2, 1, 3]) ORDER BY 1)

-- slices
SELECT tags[2:], tags[:1], tags[0:-1], tags[3:2], tags[NULL:2], details['size']['w'] FROM products WHERE id < 25
  ORDER BY id

-- real against decimals
SELECT 0.1::real = 0.1, 0.1::real IN (0.1, 0.2), 0.1::real = ANY(ARRAY[0.1, 0.2]), nullif(weight, 0), nullif(stars,
  3), greatest(stars, NULL, 2.5) FROM products WHERE id = 1

-- symmetric between and truth tests
SELECT id BETWEEN SYMMETRIC 5 AND 2, (parent_id > 1) IS NOT FALSE, (parent_id > 1) IS UNKNOWN,
  CASE country WHEN 'DE' THEN 1 WHEN NULL THEN 2 END FROM makers ORDER BY id

-- words for times | zone Asia/Tokyo
SELECT 'today'::date = current_date, 'tomorrow'::timestamp > localtimestamp, 'now'::timestamptz = now(),
  '2024-01-01'::timestamptz, INTERVAL '3' DAY, make_interval(days => 2)

-- no columns
SELECT count(*) FROM (SELECT FROM makers) s

-- the type of an aggregate is one row
SELECT pg_typeof(count(*))::text FROM makers

-- a volatile column is sorted by the value shown
SELECT bool_and(r >= before) FROM (SELECT r, lag(r) OVER () AS before
  FROM (SELECT random() AS r FROM products ORDER BY r) a) b

-- rows without columns | refused
SELECT FROM makers

-- a list of names is sorted by number
SELECT r::text FROM (SELECT t::regtype AS r FROM unnest(ARRAY[25, 16, 23]) t ORDER BY 1) s

-- in a sorted and limited subquery
SELECT id FROM makers WHERE id IN (SELECT stars FROM products ORDER BY 1 DESC NULLS LAST LIMIT 70) ORDER BY 1
