CREATE TABLE t (id integer PRIMARY KEY, b boolean, n integer, m smallint, big bigint, r real, f double precision,
  odd double precision, s text, v varchar(20), d date, ts timestamp, at timestamptz, tags text[], j jsonb);
INSERT INTO t VALUES
  (1, true, 5, 2, 9007199254740993, 4.3, 0.3, 'NaN', 'café crème', 'view', '2024-01-31', '2024-03-10 02:30', '2024-03-09 12:00Z',
    '{a,b}', '{"a": 1, "b": {"c": [1, 2.50, "x"]}, "é": null}'),
  (2, false, 7, -1, 1, 4.5, 1, 'Infinity', 'Straße', 'like', '2024-02-29', '2024-11-03 01:30', '2024-03-31 00:30Z', '{}', '[4, "a", null, [5]]'),
  (3, true, 3, 1, -9007199254740993, 0.1, 2.5, '-Infinity', 'ÉCOLE İ ǅ', '7', '2023-12-31', '2024-03-31 23:59:59.999999',
    '2024-11-02 06:30Z', '{é,NULL,"two words"}', '7'),
  (4, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL),
  (5, false, 0, 3, 0, 0, 0, '-0', '', '', '2000-01-01', '1999-12-31 23:59:59.5', '1969-12-31 23:59:59.25Z', '{""}', '{}'),
  (6, true, -3, 12, 4294967296, -2.5, -1.5, 1e15, '日本語 abc 12', 'a,b,,c', '2021-01-03', '2024-01-01 00:00', '2012-06-01 08:00Z',
    '{b,a,b}', '"a"'),
  (7, NULL, 100, 4, -7, 16777216, 1234.5678, 1e-7, ' a_b%c\ ', 'ab', '1970-01-01', '2020-02-29 12:00', '2024-10-27 00:30Z', '{view}',
    '{"a": "x", "b": true, "tags": ["a", "b"]}'),
  (8, false, -10, NULL, 10, 0.25, 0.1, 0.5, E'two\nlines 🙂', 'Ab', '2024-12-30', '2023-05-31 18:45:10.123', '2024-01-31 23:30Z', '{a}', 'null'),
  (9, true, 1, 7, NULL, NULL, 100, -2.5, 'abab', 'é', NULL, '2024-03-01 00:30', '2024-03-01 00:00Z', NULL, '{"a": 1.0, "b": []}');
