-- Plain SQL for the recipes of the cookbook and the README; test_recipes.py runs it.
--
-- "-- same as: TEXT" gives the answer of the recipe's query that holds TEXT.
-- "-- after: TEXT" runs after the recipe's statement that holds TEXT, to give it more data.
-- "-- repeat: TEXT" does the same, and then runs that statement again.

-- after: CREATE TABLE visits
CREATE FUNCTION users_of(wanted text) RETURNS SETOF bigint LANGUAGE sql
  AS 'SELECT DISTINCT user_id FROM visits WHERE page = wanted AND user_id IS NOT NULL';
CREATE VIEW all_days AS
SELECT day::date FROM generate_series((SELECT min(day) FROM visits), (SELECT max(day) FROM visits), '1 day') day;
CREATE VIEW home AS SELECT DISTINCT day, user_id FROM visits WHERE page = 'home' AND user_id IS NOT NULL;

-- same as: WHERE day = 'Mon'
SELECT ARRAY(SELECT users_of('home') INTERSECT SELECT users_of('cart') ORDER BY 1);

-- same as: ist_top(ist_sum_agg(user_id, cents), 2)
WITH best AS (SELECT user_id, sum(cents) AS cents FROM orders WHERE user_id + cents IS NOT NULL
               GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 2)
SELECT '{' || string_agg(user_id || ':' || cents, ',' ORDER BY user_id) || '}' FROM best;

-- same as: FILTER (WHERE page = 'cart') - ist_agg
SELECT ARRAY(SELECT users_of('cart') EXCEPT SELECT users_of('help') ORDER BY 1)
  FROM (VALUES (1)) one WHERE EXISTS (SELECT users_of('cart')) AND EXISTS (SELECT users_of('help'));

-- same as: - coalesce(ist_agg(user_id) FILTER
SELECT ARRAY(SELECT users_of('cart') EXCEPT SELECT users_of('help') ORDER BY 1);

-- A second batch: only guests for some days and pages, and new users for others.
-- repeat: INSERT INTO daily SELECT
CREATE TABLE first_batch AS TABLE visits;
TRUNCATE visits;
INSERT INTO visits SELECT DISTINCT day, page, NULL::bigint FROM first_batch;
INSERT INTO visits SELECT day, page, user_id + 1 FROM first_batch WHERE user_id % 7 = 0;

-- after: INSERT INTO daily SELECT
INSERT INTO visits TABLE first_batch;

-- same as: GROUP BY ROLLUP
SELECT page, count(DISTINCT user_id) FROM visits GROUP BY ROLLUP (page) ORDER BY page;

-- same as: AS so_far
WITH firsts AS (SELECT user_id, min(day) AS first FROM home GROUP BY user_id)
SELECT day, (SELECT count(*) FROM firsts WHERE first <= day),
       ARRAY(SELECT user_id FROM firsts WHERE first = day ORDER BY 1)
  FROM all_days ORDER BY day;

-- same as: ROWS 1 PRECEDING
SELECT all_days.day, count(DISTINCT user_id)
  FROM all_days LEFT JOIN home ON home.day IN (all_days.day, all_days.day - 1) GROUP BY 1 ORDER BY 1;

-- same as: cohort.users
SELECT day, count(user_id) FILTER (WHERE user_id IN (SELECT user_id FROM home WHERE day = '2025-03-01'))
  FROM all_days LEFT JOIN home USING (day)
 WHERE day >= '2025-03-01' AND '2025-03-01' IN (TABLE all_days) GROUP BY day ORDER BY day;

-- same as: coalesce(ist_intersect_agg(users), '{}')
SELECT ARRAY(SELECT user_id FROM home GROUP BY 1 HAVING count(*) = (SELECT count(*) FROM all_days) ORDER BY 1);

-- same as: WITH ORDINALITY steps
WITH a AS (SELECT users_of('home')), b AS (TABLE a INTERSECT SELECT users_of('cart')),
     c AS (TABLE b INTERSECT SELECT users_of('paid')), d AS (TABLE c INTERSECT SELECT users_of('review'))
VALUES ('home', (SELECT count(*) FROM a)), ('cart', (SELECT count(*) FROM b)),
       ('paid', (SELECT count(*) FROM c)), ('review', (SELECT count(*) FROM d));

-- same as: ist_keys_by_value(days, '[2,)')
SELECT ARRAY(SELECT user_id FROM home GROUP BY 1 HAVING count(*) >= 2 ORDER BY 1);

-- same as: ist_histogram(days)
SELECT days, count(*) FROM (SELECT count(*) AS days FROM home GROUP BY user_id) users GROUP BY 1 ORDER BY 1;

-- same as: ist_keys_by_value(coalesce(ist_count_agg(user_id)
SELECT ARRAY(SELECT user_id FROM visits GROUP BY 1 HAVING count(user_id) >= 3 ORDER BY 1);

-- The orders come in two batches, both of which have some of each day's.
-- repeat: INSERT INTO daily_spend
CREATE TABLE first_orders AS TABLE orders;
TRUNCATE orders;
INSERT INTO orders SELECT day, user_id, cents / 2 FROM first_orders WHERE user_id IS NULL OR user_id % 3 = 0;

-- after: INSERT INTO daily_spend
CREATE VIEW totals AS
SELECT user_id, sum(cents) AS cents FROM (TABLE orders UNION ALL TABLE first_orders) every_order
 WHERE day >= '2025-03-01' AND day < '2025-04-01' AND user_id IS NOT NULL GROUP BY 1 HAVING count(cents) > 0;

-- same as: ist_keys_by_value(spend, '[5000,)')
SELECT ARRAY(SELECT user_id FROM totals WHERE cents >= 5000 ORDER BY 1),
       ARRAY(SELECT user_id FROM totals WHERE cents = 0 ORDER BY 1);

-- same as: ist_sum(spend) FROM cart_spend
SELECT coalesce(sum(cents), 0) FROM totals WHERE user_id IN (SELECT users_of('cart'));

-- same as: ist_top(spend, 2)
SELECT user_id, cents FROM totals WHERE user_id IN (SELECT users_of('cart')) ORDER BY cents DESC, user_id LIMIT 2;

-- after: INSERT INTO payments
INSERT INTO orders TABLE first_orders;
INSERT INTO payments SELECT user_id, cents / 100.0 FROM orders;

-- same as: (amount * 100)::bigint
SELECT user_id, sum(amount) FROM payments WHERE user_id + amount IS NOT NULL GROUP BY 1 ORDER BY 1;

-- after: CREATE TABLE customers
CREATE TABLE buyers AS
SELECT user_id, max(day) AS last_day, count(*) AS orders, sum(cents)::bigint AS spend
  FROM orders WHERE user_id + cents IS NOT NULL GROUP BY 1;
CREATE TABLE scores AS
SELECT user_id, 1 + (SELECT count(*) FROM unnest(days) cut WHERE last_day > cut) AS r,
       1 + (SELECT count(*) FROM unnest(counts) cut WHERE orders > cut) AS f,
       1 + (SELECT count(*) FROM unnest(sums) cut WHERE spend > cut) AS m
  FROM buyers,
       (SELECT percentile_disc('{0.2,0.4,0.6,0.8}'::float8[]) WITHIN GROUP (ORDER BY last_day) AS days,
               percentile_disc('{0.2,0.4,0.6,0.8}'::float8[]) WITHIN GROUP (ORDER BY orders) AS counts,
               percentile_disc('{0.2,0.4,0.6,0.8}'::float8[]) WITHIN GROUP (ORDER BY spend) AS sums FROM buyers) cuts;

-- same as: ist_percentile(spend / orders
SELECT '{' || coalesce(string_agg(user_id || ':' || spend / orders, ',' ORDER BY user_id), '') || '}',
       percentile_disc(0.5) WITHIN GROUP (ORDER BY spend / orders) FROM buyers;

-- same as: ist_histogram(segments)
SELECT concat(r, f, m), count(*) FROM scores GROUP BY 1 ORDER BY 1;

-- same as: ist_keys_by_value(score(last_day)
SELECT ARRAY(SELECT user_id FROM scores WHERE r <= 2 AND m >= 2 ORDER BY 1);

-- XXH64 of eight bytes, from its specification, with words as bit strings.
-- after: INSERT INTO arms
CREATE FUNCTION word(n numeric) RETURNS bit(64) IMMUTABLE
RETURN ((n + 9223372036854775808) % 18446744073709551616 - 9223372036854775808)::bigint::bit(64);
CREATE FUNCTION number(w bit(64)) RETURNS numeric IMMUTABLE
RETURN (w::bigint + 18446744073709551616) % 18446744073709551616;
CREATE FUNCTION position_of(id bigint, seed bigint) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT AS $$
DECLARE
  w bit(64) := word(number(id::bit(64)) * 14029467366897019727);
BEGIN
  w := word(2870177450012600261 + 8 + seed) # word(number((w << 31) | (w >> 33)) * 11400714785074694791);
  w := word(number((w << 27) | (w >> 37)) * 11400714785074694791 + 9650029242287828579);
  w := word(number(w # (w >> 33)) * 14029467366897019727);
  w := word(number(w # (w >> 29)) * 1609587929392839161);
  RETURN ((w # (w >> 32)) >> 11)::bigint / 2 ^ 53;
END $$;

-- same as: ist_split(
SELECT arm, count(id), count(user_id), coalesce(sum(spend), 0)
  FROM arms LEFT JOIN users_of('home') id ON position_of(id, 7) >= low AND position_of(id, 7) < high
  LEFT JOIN buyers ON user_id = id
 GROUP BY arm ORDER BY arm;

-- same as: FROM home, cart, paid
SELECT count(DISTINCT a.user_id), count(DISTINCT b.user_id), count(DISTINCT c.user_id)
  FROM clicks a
  LEFT JOIN clicks b ON b.page = 'cart' AND b.user_id = a.user_id AND b.at > a.at
  LEFT JOIN clicks c ON c.page = 'paid' AND c.user_id = b.user_id AND c.at > b.at
 WHERE a.page = 'home';

-- same as: AS too_few
SELECT ARRAY(SELECT user_id FROM clicks WHERE user_id IS NOT NULL GROUP BY 1
             HAVING min(at) FILTER (WHERE page = 'home') < min(at) FILTER (WHERE page = 'cart') ORDER BY 1),
       ARRAY(SELECT DISTINCT user_id FROM clicks a JOIN clicks b USING (user_id)
              WHERE a.page = 'home' AND b.page = 'cart' AND b.at > a.at ORDER BY 1);

-- same as: EXECUTE reach
SELECT count(*) FROM (SELECT users_of('home') EXCEPT SELECT users_of('cart') EXCEPT SELECT users_of('help')) t;

-- same as: 'home AND NOT crat'
SELECT name FROM unnest('{home,crat}'::text[]) name EXCEPT SELECT page FROM visits;

-- same as: audience('cart AND NOT paid')
SELECT count(*) FROM visits WHERE user_id IN (SELECT users_of('cart') EXCEPT SELECT users_of('paid'));

-- same as: ist_sample
SELECT least(count(*), 2) FROM users_of('home');

-- after: INSERT INTO articles
INSERT INTO articles SELECT 5 + abs(hashtext(page) / 2), coalesce(ist_agg(user_id % 50), '{}') FROM visits GROUP BY page;

-- same as: tags @> 10
SELECT ARRAY(SELECT id FROM articles WHERE 10 = ANY (tags::bigint[]) ORDER BY id);

-- same as: tags @> '{20,30}'
SELECT ARRAY(SELECT id FROM articles WHERE tags::bigint[] @> '{20,30}' ORDER BY id);

-- same as: tags && '{30,40}'
SELECT ARRAY(SELECT id FROM articles WHERE tags::bigint[] && '{30,40}' ORDER BY id);

-- same as: ist_slice(audience
SELECT ARRAY(SELECT users_of('home') ORDER BY 1 OFFSET 2 LIMIT 2);

-- same as: ist_rank(users, 3)
SELECT ARRAY(SELECT id FROM users_of('home') id WHERE id > 3 ORDER BY 1 LIMIT 2);

-- same as: visits_of('{1,5}')
SELECT count(*) FROM visits WHERE user_id IN (1, 5);

-- same as: visits_of('{4..
SELECT count(*) FROM visits WHERE user_id BETWEEN 4 AND 100003;

-- same as: visits_of(array_remove
SELECT count(*) FROM visits WHERE user_id IN (2, 4);

-- after: INSERT INTO accounts
INSERT INTO accounts
SELECT md5(id::text)::uuid, nullif(id % 1000, 3) || '@example.com', (ARRAY['pro', 'free'])[id % 3]
  FROM (SELECT DISTINCT user_id FROM visits WHERE user_id IS NOT NULL) users (id);

-- same as: ist_id_from_uuid(id) <@
SELECT email FROM accounts WHERE plan = 'pro' ORDER BY email;

-- repeat: INSERT INTO email_ids
INSERT INTO accounts VALUES (gen_random_uuid(), 'late@example.com', 'free');

-- same as: FROM mailings
SELECT DISTINCT email FROM accounts WHERE plan = 'free' AND email IS NOT NULL ORDER BY email;

-- after: INSERT INTO changes
INSERT INTO changes (name, user_id, present)
SELECT (ARRAY['paid', 'refunded'])[1 + length(page) % 2], user_id, (day - date '2025-01-01' + user_id) % 3 > 0
  FROM visits WHERE user_id IS NOT NULL;
CREATE TABLE last_changes AS
SELECT DISTINCT ON (name, user_id) name, user_id, present
  FROM (TABLE changes UNION ALL SELECT 0, page, user_id, true FROM visits WHERE user_id IS NOT NULL) history
 ORDER BY name, user_id, n DESC;

-- same as: audience('refunded')
SELECT ARRAY(SELECT user_id FROM last_changes WHERE name = 'paid' AND present ORDER BY 1),
       ARRAY(SELECT user_id FROM last_changes WHERE name = 'refunded' AND present ORDER BY 1)
 WHERE NOT EXISTS (TABLE changes);

-- repeat: INSERT INTO audience_parts
INSERT INTO visits SELECT day, page, user_id * 1000 FROM visits WHERE page = 'cart';

-- same as: part = 4 >> 16
SELECT 4 IN (SELECT users_of('cart'));

-- same as: sum(cardinality(users))
SELECT count(*), coalesce(array_agg(id ORDER BY id), '{}') FROM users_of('cart') id;
