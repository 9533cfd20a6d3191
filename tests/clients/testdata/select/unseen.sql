-- weekly retention triangle
WITH activity AS (SELECT DISTINCT user_id, date_trunc('week', at)::date AS week FROM products.events WHERE user_id IS NOT NULL), cohort AS (SELECT user_id, min(week) AS first_week FROM activity GROUP BY user_id) SELECT first_week, (week - first_week) / 7 AS weeks_later, count(*) AS users, to_char(100.0 * count(*) / first_value(count(*)) OVER (PARTITION BY first_week ORDER BY (week - first_week) / 7), 'FM990.0"%"') AS retained FROM activity JOIN cohort USING (user_id) GROUP BY 1, 2 ORDER BY 1, 2

-- sessions by gaps
SELECT user_id, sum(new_session) AS sessions, justify_interval(max(gap)) AS longest_gap FROM (SELECT user_id, at - lag(at) OVER w AS gap, CASE WHEN at - lag(at) OVER w <= interval '30 minutes' THEN 0 ELSE 1 END AS new_session FROM products.events WINDOW w AS (PARTITION BY user_id ORDER BY at)) s GROUP BY 1 ORDER BY 1

-- month over month growth
SELECT month, revenue, round(((revenue - lag(revenue) OVER (ORDER BY month)) / nullif(lag(revenue) OVER (ORDER BY month), 0) * 100)::numeric, 1) || '%' AS growth FROM (SELECT date_trunc('month', e.at)::date AS month, sum(p.price * e.weight) AS revenue FROM products.events e JOIN products p ON p.id = e.item_id WHERE e.signal = 'buy' GROUP BY 1) m ORDER BY month

-- looker symmetric aggregate | refused
SELECT p.category, COALESCE(CAST((SUM(DISTINCT (CAST(FLOOR(COALESCE(p.price, 0) * (1000000 * 1.0)) AS DECIMAL(65,0))) + ('x' || MD5(p.id::varchar))::bit(64)::bigint::DECIMAL(65,0) * 18446744073709551616 + ('x' || SUBSTR(MD5(p.id::varchar), 17))::bit(64)::bigint::DECIMAL(65,0)) - SUM(DISTINCT ('x' || MD5(p.id::varchar))::bit(64)::bigint::DECIMAL(65,0) * 18446744073709551616 + ('x' || SUBSTR(MD5(p.id::varchar), 17))::bit(64)::bigint::DECIMAL(65,0))) AS DOUBLE PRECISION) / CAST((1000000 * 1.0) AS DOUBLE PRECISION), 0) AS total FROM products p LEFT JOIN products.events e ON e.item_id = p.id GROUP BY 1 ORDER BY 1

-- heat map of hours
SELECT trim(to_char(at AT TIME ZONE 'Europe/Madrid', 'Day')) AS weekday, date_part('hour', at AT TIME ZONE 'Europe/Madrid')::int / 6 * 6 AS from_hour, count(*) FROM products.events GROUP BY 1, 2 ORDER BY min(extract(isodow FROM at AT TIME ZONE 'Europe/Madrid')), 2

-- pareto classes
SELECT id, CASE WHEN share <= 0.8 THEN 'A' WHEN share <= 0.95 THEN 'B' ELSE 'C' END AS class, round(share, 4) FROM (SELECT id, sum(views) OVER (ORDER BY views DESC, id) / sum(views) OVER () AS share FROM products WHERE views IS NOT NULL) t ORDER BY id

-- histogram with bars | refused
WITH bounds AS (SELECT min(price) lo, max(price) hi FROM products) SELECT width_bucket(price, lo, hi, 10) AS bucket, int4range(min(price)::int, max(price)::int, '[]')::text AS range, repeat('■', (count(*) / 2)::int) AS bar FROM products, bounds WHERE price IS NOT NULL GROUP BY 1 ORDER BY 1

-- scores of outliers
SELECT id, round(((price - avg(price) OVER c) / nullif(stddev_samp(price) OVER c, 0))::numeric, 2) AS z FROM products WINDOW c AS (PARTITION BY category) ORDER BY abs(price - avg(price) OVER c) DESC NULLS LAST, id LIMIT 15

-- bought together
SELECT a.item_id AS first, b.item_id AS second, count(DISTINCT a.user_id) AS buyers FROM products.events a JOIN products.events b ON a.user_id = b.user_id AND a.item_id < b.item_id WHERE a.signal = 'buy' AND b.signal = 'buy' GROUP BY 1, 2 ORDER BY 3 DESC, 1, 2 LIMIT 20

-- distinct pairs
SELECT signal, count(DISTINCT (user_id, item_id)) AS pairs, count(*)::float / count(DISTINCT at::date) AS per_day FROM products.events GROUP BY signal ORDER BY signal

-- fiscal years and ends of months
SELECT 'FY' || right(extract(year FROM released + interval '9 months')::text, 2) AS fiscal_year, (date_trunc('month', released) + interval '1 month - 1 day')::date AS month_end, count(*) FROM products WHERE released IS NOT NULL GROUP BY 1, 2 ORDER BY 2

-- streaks of days
SELECT user_id, min(day), max(day), count(*) AS days FROM (SELECT user_id, day, day - (row_number() OVER (PARTITION BY user_id ORDER BY day))::int AS island FROM (SELECT DISTINCT user_id, at::date AS day FROM products.events) d) i GROUP BY user_id, island HAVING count(*) > 1 ORDER BY 1, 2

-- first and last touch
SELECT user_id, (array_agg(signal ORDER BY at))[1] AS first_touch, (array_agg(item_id ORDER BY at DESC))[1:3] AS latest_items, max(at) - min(at) AS lifetime FROM products.events GROUP BY user_id ORDER BY user_id NULLS FIRST

-- time to convert
SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY b.at - v.at) AS median_wait, round(avg(extract(epoch FROM b.at - v.at)) / 3600, 1) AS mean_hours FROM products.events v JOIN LATERAL (SELECT at FROM products.events b WHERE b.user_id = v.user_id AND b.signal = 'buy' AND b.at > v.at ORDER BY at LIMIT 1) b ON true WHERE v.signal = 'cart'

-- subtotals with labels
SELECT CASE WHEN grouping(m.country) = 1 THEN 'All' ELSE coalesce(m.country, 'Unknown') END AS country, coalesce(p.in_stock::text, '-') AS stocked, to_char(sum(p.price * p.quantity), 'L999G999G990D00') AS worth FROM products p JOIN makers m ON m.id = p.maker_id GROUP BY CUBE (m.country, p.in_stock) ORDER BY grouping(m.country, p.in_stock), 1, 2

-- nested documents for an application
SELECT json_build_object('maker', m.name, 'products', coalesce((SELECT json_agg(row_to_json(x)) FROM (SELECT id, title FROM products WHERE maker_id = m.id AND stars = 5 ORDER BY id) x), '[]'::json)) AS doc FROM makers m ORDER BY m.id

-- areas from documents
SELECT details->>'colour' AS colour, sum((details#>>'{size,w}')::numeric * (details#>>'{size,h}')::numeric) AS area, avg(((details->>'gift')::bool)::int) AS gift_rate FROM products WHERE details IS NOT NULL AND details->'size' ? 'w' GROUP BY 1 ORDER BY 1

-- profile of nulls
SELECT c.name, count(*) FILTER (WHERE c.missing) AS nulls, (100 * avg(c.missing::int))::numeric(5,2) AS pct FROM products p CROSS JOIN LATERAL (VALUES ('title', p.title IS NULL), ('price', p.price IS NULL), ('tags', coalesce(cardinality(p.tags), 0) = 0)) AS c(name, missing) GROUP BY 1 ORDER BY 1

-- slugs and masks
SELECT id, trim(both '-' from regexp_replace(lower(name), '[^a-z0-9]+', '-', 'g')) AS slug, left(encode(sha256(name::bytea), 'hex'), 8) AS token, concat(upper(left(name, 1)), repeat('*', length(name) - 1)) AS masked FROM makers ORDER BY 1

-- ages of makers
SELECT name, age(date '2026-01-01', "Founded") AS age, date_part('year', age(date '2026-01-01', "Founded"))::int / 10 * 10 || 's' AS band FROM makers ORDER BY "Founded"

-- rolling active users
SELECT d::date AS day, (SELECT count(DISTINCT user_id) FROM products.events WHERE at > d - interval '28 days' AND at <= d) AS mau FROM generate_series('2024-06-01'::date, '2024-06-20'::date, '1 day') AS g(d) ORDER BY 1

-- business hours | zone America/Chicago
SELECT at::time BETWEEN '09:00' AND '17:30' AND extract(dow FROM at) NOT IN (0, 6) AS in_hours, count(*), min(at::time), to_char(max(at), 'FMMonth FMDD, YYYY "at" FMHH12:MI PM') FROM products.events GROUP BY 1 ORDER BY 1

-- never sold
SELECT p.id, p.title FROM products p WHERE NOT EXISTS (SELECT FROM products.events e WHERE e.item_id = p.id AND e.signal = 'buy') AND p.price > ALL (SELECT avg(price) FROM products GROUP BY category) AND p.in_stock IS NOT FALSE ORDER BY p.price DESC, p.id

-- optional filters | param Toys | param 2 | param month
SELECT date_trunc($3, created_at) AS period, count(*) FROM products WHERE ($1::text IS NULL OR category = $1) AND stars >= coalesce($2, 0) GROUP BY 1 ORDER BY 1

-- top rows with ties
SELECT stars, category FROM products WHERE stars IS NOT NULL AND category = 'Books' ORDER BY stars DESC FETCH FIRST 3 ROWS WITH TIES

-- wilson score and decay
SELECT item_id, round(((b + 1.9208) / n - 1.96 * sqrt(b * (n - b) / n::numeric + 0.9604) / n) / (1 + 3.8416 / n), 5) AS lower_bound, heat FROM (SELECT item_id, count(*) n, count(*) FILTER (WHERE signal = 'buy') b, sum(weight * exp(-extract(epoch FROM timestamptz '2026-02-01' - at) / 8640000)) AS heat FROM products.events GROUP BY 1) s ORDER BY 1

-- overlapping periods
SELECT count(*) FROM products WHERE (released, released + 90) OVERLAPS (date '2024-07-01', date '2024-08-01')

-- tags seen together
SELECT a.tag, b.tag, count(*), string_agg(DISTINCT p.category, ' / ') FROM products p, LATERAL unnest(p.tags) a(tag), LATERAL unnest(p.tags) b(tag) WHERE a.tag < b.tag GROUP BY 1, 2 ORDER BY 1, 2

-- milliseconds for a chart
SELECT (extract(epoch FROM date_trunc('day', at)) * 1000)::bigint AS time_msec, sum(weight)::int AS v, (count(*) * interval '1 minute')::text AS watched FROM products.events WHERE at >= '2025-12-01'::date AND at < '2025-12-01'::date + 31 GROUP BY 1 ORDER BY 1

-- numbers out of titles
SELECT id, to_number(nullif(regexp_replace(title, '\D', '', 'g'), ''), '9999999') AS model, array_length(regexp_split_to_array(trim(title), '\s+'), 1) AS words, ntile(5) OVER (ORDER BY price NULLS FIRST, id) AS quintile FROM products ORDER BY id
