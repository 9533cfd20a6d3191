-- metabase table preview
SELECT "public"."products"."id" AS "id", "public"."products"."title" AS "title", "public"."products"."tags" AS "tags", "public"."products"."details" AS "details" FROM "public"."products" ORDER BY "public"."products"."id" ASC LIMIT 2000

-- metabase count by month
SELECT DATE_TRUNC('month', "public"."products"."created_at") AS "created_at", COUNT(*) AS "count" FROM "public"."products" GROUP BY DATE_TRUNC('month', "public"."products"."created_at") ORDER BY DATE_TRUNC('month', "public"."products"."created_at") ASC

-- metabase weeks that start on sunday
SELECT (DATE_TRUNC('week', (e.at + INTERVAL '1 day')) + INTERVAL '-1 day') AS "at", SUM(e.weight) AS "sum" FROM products.events e GROUP BY 1 ORDER BY 1

-- metabase day | zone America/New_York
SELECT CAST("at" AS date) AS "at", COUNT(DISTINCT "user_id") AS "count" FROM "products"."events" GROUP BY CAST("at" AS date) ORDER BY CAST("at" AS date) ASC

-- metabase day of week
SELECT COALESCE(NULLIF(((CAST(extract(isodow from "at") AS integer) + 1) % 7), 0), 7) AS "at", COUNT(*) FROM products.events GROUP BY 1 ORDER BY 1

-- metabase bins
SELECT FLOOR((price / 75.0)) * 75.0 AS "price", COUNT(*) AS "count" FROM products GROUP BY FLOOR((price / 75.0)) * 75.0 ORDER BY 1

-- metabase bins of integers
SELECT (FLOOR(((quantity - -20.0) / 12.5)) * 12.5) + -20.0 AS "quantity", COUNT(*) FROM products GROUP BY 1 ORDER BY 1

-- metabase join
SELECT "makers__via__maker_id"."name" AS "makers__via__maker_id__name", AVG("public"."products"."stars") AS "avg" FROM "public"."products" LEFT JOIN "public"."makers" AS "makers__via__maker_id" ON "public"."products"."maker_id" = "makers__via__maker_id"."id" GROUP BY "makers__via__maker_id"."name" ORDER BY "makers__via__maker_id"."name" ASC

-- metabase contains | param %lamp%
SELECT id FROM products WHERE (LOWER(title) LIKE $1) AND (category <> 'Toys' OR category IS NULL) ORDER BY id

-- metabase fingerprint
SELECT SUBSTRING(title, 1, 1234) AS "substring1", (details #>> array['size', 'w']::text[])::bigint AS "w" FROM products ORDER BY id LIMIT 10000

-- metabase share
SELECT category, CAST(SUM(CASE WHEN in_stock = TRUE THEN 1 ELSE 0.0 END) AS float) / NULLIF(COUNT(*), 0) AS "share" FROM products GROUP BY category ORDER BY category

-- metabase cumulative sum
SELECT "source"."m", SUM(COUNT(*)) OVER (ORDER BY "source"."m" ASC ROWS UNBOUNDED PRECEDING) AS "count" FROM (SELECT DATE_TRUNC('quarter', released) AS "m" FROM products) AS "source" GROUP BY "source"."m" ORDER BY 1

-- metabase median
SELECT PERCENTILE_CONT(0.5) within group (order by price) AS "median", STDDEV_POP(price) AS "stddev", VAR_POP(quantity) AS "var" FROM products

-- metabase relative dates
SELECT COUNT(*) FROM products WHERE created_at >= DATE_TRUNC('year', (NOW() + INTERVAL '-300 year')) AND created_at < CAST(CAST((NOW() + INTERVAL '1 day') AS date) AS timestamptz)

-- metabase regex extract
SELECT id, substring(title FROM '[0-9]+') AS "digits", substring(title FROM '^(\w+) (\w+)') AS "first" FROM products ORDER BY id

-- metabase date difference
SELECT id, CAST(extract(year from AGE(DATE_TRUNC('day', created_at), DATE_TRUNC('day', updated))) AS integer) AS y, CAST(extract(day from (DATE_TRUNC('day', created_at) - DATE_TRUNC('day', updated))) AS integer) AS d FROM products ORDER BY id

-- metabase convert time zone
SELECT id, TIMEZONE('Asia/Kolkata', created_at), TIMEZONE('Europe/Paris', TIMEZONE('UTC', updated)) FROM products ORDER BY id

-- grafana time group
SELECT floor(extract(epoch from at)/604800)*604800 AS "time", signal AS metric, count(*) AS value FROM products.events WHERE at BETWEEN '2024-01-01T00:00:00Z' AND '2024-06-30T23:59:59.999Z' GROUP BY 1, 2 ORDER BY 1, 2

-- grafana epoch | exact
SELECT extract(epoch from at) AS "time" FROM products.events ORDER BY 1 LIMIT 50

-- grafana variable
SELECT DISTINCT name AS __text, id AS __value FROM makers WHERE country IN ('DE','FR') ORDER BY 1

-- grafana gaps filled
SELECT d AS time, coalesce(n, 0) AS n FROM generate_series('2024-03-01'::timestamptz, '2024-04-05'::timestamptz, '1 day'::interval) d LEFT JOIN (SELECT date_trunc('day', at) AS day, count(*) n FROM products.events GROUP BY 1) c ON c.day = d ORDER BY 1

-- grafana rate
SELECT at AS time, (CASE WHEN weight >= lag(weight) OVER w THEN weight - lag(weight) OVER w WHEN lag(weight) OVER w IS NULL THEN NULL ELSE weight END) / extract(epoch from at - lag(at) OVER w) AS rate FROM products.events WINDOW w AS (ORDER BY at) ORDER BY 1 LIMIT 100

-- grafana moving average
SELECT at, avg(weight) OVER (ORDER BY at ROWS 5 PRECEDING) FROM products.events ORDER BY 1 LIMIT 100

-- grafana date_bin
SELECT date_bin('36 hours', at, TIMESTAMPTZ '2024-06-01 00:10+00') AS time, max(weight) FROM products.events GROUP BY 1 ORDER BY 1

-- grafana unix filter
SELECT to_timestamp(floor(extract(epoch FROM at) / 86400) * 86400) AS time, count(*) FROM products.events WHERE at >= to_timestamp(1704067200) AND at < to_timestamp(1706745600.5) GROUP BY 1 ORDER BY 1

-- grafana version
SELECT current_setting('server_version_num')::int / 10000 > 9 AS modern, version() LIKE 'PostgreSQL %' AS named

-- superset time series
SELECT DATE_TRUNC('week', at) AS __timestamp, signal AS signal, sum(weight) AS "SUM(weight)" FROM products.events WHERE at >= TO_TIMESTAMP('2024-01-01 00:00:00.000000', 'YYYY-MM-DD HH24:MI:SS.US') AND at < TO_TIMESTAMP('2025-01-01 00:00:00.000000', 'YYYY-MM-DD HH24:MI:SS.US') GROUP BY DATE_TRUNC('week', at), signal ORDER BY "SUM(weight)" DESC, 1, 2 LIMIT 10000

-- superset date filter
SELECT category AS category, COUNT(*) AS count FROM public.products WHERE released >= TO_DATE('2024-02-29', 'YYYY-MM-DD') GROUP BY category ORDER BY count DESC, category LIMIT 100

-- superset series limit
SELECT p.category, DATE_TRUNC('year', created_at) AS y, COUNT(*) FROM products p JOIN (SELECT category AS category__, COUNT(*) AS mme_inner__ FROM products GROUP BY category ORDER BY mme_inner__ DESC, 1 LIMIT 3) AS series_limit ON category = category__ GROUP BY 1, 2 ORDER BY 1, 2

-- superset quarter hours
SELECT DATE_TRUNC('hour', at) + INTERVAL '15 minutes' * FLOOR(EXTRACT(MINUTE FROM at) / 15) AS t FROM products.events ORDER BY at LIMIT 60

-- superset epoch column
SELECT (timestamp 'epoch' + views * interval '1 second') AS t FROM products ORDER BY id

-- superset search
SELECT title FROM (SELECT * FROM products) AS virtual_table WHERE title ILIKE '%CHAIR%' AND NOT (stars IN (1, 2)) GROUP BY title ORDER BY title

-- superset having
SELECT maker_id, max(price) - min(price) AS spread FROM products GROUP BY maker_id HAVING (count(DISTINCT category) > 4) ORDER BY spread DESC

-- tableau year and quarter
SELECT CAST(TRUNC(EXTRACT(YEAR FROM "p"."released")) AS INTEGER) AS "yr:released:ok", CAST(TRUNC(EXTRACT(QUARTER FROM "p"."released")) AS INTEGER) AS "qr:released:ok", SUM("p"."views") AS "sum:views:ok" FROM "public"."products" "p" GROUP BY 1, 2 ORDER BY 1, 2

-- tableau totals
SELECT SUM(1) AS "cnt", AVG(CAST("quantity" AS DOUBLE PRECISION)) AS "avg", MIN("title") AS "min", MAX("released") FROM products HAVING (COUNT(1) > 0)

-- tableau week number
SELECT id, CAST(FLOOR((7 + EXTRACT(DOY FROM updated) - 1 + EXTRACT(DOW FROM DATE_TRUNC('YEAR', updated))) / 7) AS BIGINT) AS "wk" FROM products ORDER BY 1

-- tableau week start
SELECT CAST((DATE_TRUNC('DAY', CAST(updated AS DATE)) + (-EXTRACT(DOW FROM updated) * INTERVAL '1 DAY')) AS DATE) AS "twk" FROM products ORDER BY id

-- tableau level of detail
SELECT p.id, p.price - t0.m AS "diff" FROM products p INNER JOIN (SELECT category, AVG(price) AS m FROM products GROUP BY 1) t0 ON (p.category IS NOT DISTINCT FROM t0.category) ORDER BY 1

-- tableau strings
SELECT (CASE WHEN 3 >= 0 THEN SUBSTR(title, 1, CAST(3 AS INTEGER)) ELSE NULL END) AS l, STRPOS(title, 'a') AS f, LTRIM(RTRIM(title)) AS t, UPPER(CAST(category AS TEXT)) AS u, LENGTH(title) FROM products ORDER BY id

-- tableau safe division
SELECT id, (CASE WHEN quantity = 0 THEN NULL ELSE CAST(views AS DOUBLE PRECISION) / quantity END) AS r, (CASE WHEN quantity > 0 THEN LN(quantity) END) AS l, SIGN(quantity), ABS(quantity), POWER(stars, 2) FROM products ORDER BY id

-- tableau month names
SELECT TO_CHAR(released, 'FMMonth') AS "mn", TO_CHAR(released, 'Day') AS "dn", COUNT(*) FROM products GROUP BY 1, 2 ORDER BY 1 NULLS FIRST, 2

-- tableau date difference
SELECT id, (CAST(created_at AS DATE) - released) AS days, released + 30 AS later, released - INTERVAL '1 month' AS earlier FROM products ORDER BY 1

-- power bi preview
select "$Table"."id" as "id", "$Table"."Founded" as "Founded", "$Table"."country" as "country" from "public"."makers" "$Table" order by "$Table"."id" limit 4096

-- power bi aggregate
select "rows"."category" as "category", sum(cast("rows"."views" as decimal)) as "a0", count(1) as "a1" from (select "_"."category", "_"."views" from "public"."products" "_" where "_"."stars" >= 2 and "_"."stars" is not null) "rows" group by "category" order by 1 limit 1000001

-- power bi distinct count
select count(distinct("rows"."maker_id")) + max(case when "rows"."maker_id" is null then 1 else 0 end) as "a0" from products "rows"

-- power bi text filter
select "_"."id" from products "_" where position('ed' in case when "_"."title" is not null then "_"."title" else '' end) - 1 >= 0 and "_"."updated" < timestamp '2025-06-01 00:00:00' order by "_"."id" offset 2 rows fetch next 20 rows only

-- power bi null safe join
select o.id, i.id from makers o left outer join makers i on (o.country = i.country or o.country is null and i.country is null) and o.id < i.id order by 1, 2

-- power bi character types
select cast(id as varchar), cast(stars as character varying(1)), cast(price as numeric(10, 1)), cast(in_stock as int) from products order by id

-- looker dimensions
SELECT (TO_CHAR(DATE_TRUNC('month', e.at AT TIME ZONE 'America/Los_Angeles'), 'YYYY-MM')) AS "events.month", COUNT(*) AS "events.count" FROM products.events AS e GROUP BY (DATE_TRUNC('month', e.at AT TIME ZONE 'America/Los_Angeles')) ORDER BY 1 DESC FETCH NEXT 500 ROWS ONLY

-- looker yes or no
SELECT (CASE WHEN price > 250 THEN 'Yes' ELSE 'No' END) AS "dear", COALESCE(SUM(quantity), 0) AS "total", COUNT(CASE WHEN in_stock THEN 1 ELSE NULL END) FROM products GROUP BY 1 ORDER BY 1

-- looker pivot
SELECT * FROM (SELECT *, DENSE_RANK() OVER (ORDER BY z___min_rank) AS z___pivot_row_rank FROM (SELECT *, MIN(z___rank) OVER (PARTITION BY category) AS z___min_rank FROM (SELECT *, RANK() OVER (ORDER BY n DESC, category, stars) AS z___rank FROM (SELECT category, stars, COUNT(*) n FROM products GROUP BY 1, 2) ww) aa) bb) cc WHERE z___pivot_row_rank <= 4 ORDER BY z___rank

-- looker dates
SELECT (DATE(created_at)) AS d, (EXTRACT(HOUR FROM created_at))::integer AS h, (MOD((EXTRACT(DOW FROM created_at))::integer - 1 + 7, 7)) AS i, TO_CHAR(created_at, 'YYYY-"Q"Q') AS q FROM products ORDER BY id

-- looker list
SELECT maker_id, ARRAY_TO_STRING(ARRAY_AGG(DISTINCT category ORDER BY category), '|RECORD|') AS l, STRING_AGG(id::text, ', ' ORDER BY id DESC) FROM products GROUP BY 1 ORDER BY 1

-- looker cohorts
WITH firsts AS (SELECT user_id, MIN(at) AS first_at FROM products.events GROUP BY 1) SELECT TO_CHAR(first_at, 'YYYY-MM') AS cohort, (DATE_PART('year', at) - DATE_PART('year', first_at)) * 12 + DATE_PART('month', at) - DATE_PART('month', first_at) AS age, COUNT(DISTINCT e.user_id) FROM products.events e JOIN firsts USING (user_id) GROUP BY 1, 2 ORDER BY 1, 2

-- looker percentage | exact
SELECT category, ROUND(100.0 * COUNT(*) / SUM(COUNT(*)) OVER (), 2) AS pct, ROUND(AVG(stars), 3) AS stars, ROUND(AVG(price)::numeric, 1) AS price FROM products GROUP BY 1 ORDER BY 1

-- pandas whole table | exact
SELECT * FROM products ORDER BY id

-- pandas whole table in a zone | zone Australia/Lord_Howe
SELECT signal, item_id, user_id, weight, at FROM products.events ORDER BY at

-- pandas parameters | param 100.5 | param Home | param 2024-06-01 | param 7
SELECT products.id, products.price FROM products WHERE products.price > $1 AND products.category = $2 AND created_at >= $3 ORDER BY 1 LIMIT $4

-- pandas list parameter | param {3,5,8,1000}
SELECT id, title FROM products WHERE id = ANY($1) ORDER BY id

-- pandas key parameter | param 17
SELECT * FROM products WHERE id = $1

-- pandas interval parameter | param 3 days | param 2024-05-05 10:00:00+02
SELECT count(*) FROM products.events WHERE at > $2::timestamptz - $1::interval

-- pandas describe
SELECT count(price), avg(price), stddev(price), min(price), percentile_cont(ARRAY[0.25, 0.5, 0.75]) WITHIN GROUP (ORDER BY quantity), max(price), corr(price, quantity), covar_samp(price, stars) FROM products

-- pandas exists
SELECT m.id, EXISTS (SELECT 1 FROM products p WHERE p.maker_id = m.id AND p.price > 480) AS anon_1, (SELECT max(stars) FROM products p WHERE p.maker_id = m.id) FROM makers m ORDER BY m.id

-- pandas funnel
SELECT item_id, count(*) FILTER (WHERE signal = 'view') AS views, count(*) FILTER (WHERE signal = 'buy')::numeric / nullif(count(*) FILTER (WHERE signal = 'view'), 0) AS conversion FROM products.events GROUP BY 1 ORDER BY 1
