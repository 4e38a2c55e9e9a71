-- What indb sends for visits(site text, arm text, age integer, cost double), as `indb.explain` gives it.
-- ? stands for a value that an earlier scan found. tests/engines/test_snapshots.py writes this file.

-- indb.corr('visits', ['age', 'cost'], nomiss=True)

/* indb */ SELECT COUNT(*) AS "_a0", COUNT("_x0") AS "_a1", SUM("_x0") AS "_a2", MIN("_x0") AS "_a3",
    MAX("_x0") AS "_a4", COUNT("_x1") AS "_a5", SUM("_x1") AS "_a6", MIN("_x1") AS "_a7", MAX("_x1") AS "_a8"
FROM (SELECT CAST("age" AS DOUBLE) AS "_x0", NULLIF("cost", CAST('NaN' AS DOUBLE)) AS "_x1"
FROM visits
WHERE (NOT CAST("age" AS DOUBLE) IS NULL) AND (NOT NULLIF("cost", CAST('NaN' AS DOUBLE)) IS NULL)) AS "_rows";

/* indb */ SELECT COUNT(*) AS "_a0", COUNT(*) AS "_a1", SUM("_d0") AS "_a2", SUM("_d0" * "_d0") AS "_a3",
    SUM("_d0" * "_d1") AS "_a4", SUM("_d1") AS "_a5", SUM("_d1" * "_d1") AS "_a6"
FROM (SELECT CAST("age" AS DOUBLE) - ? AS "_d0", "cost" - ? AS "_d1"
FROM visits
WHERE (NOT CAST("age" AS DOUBLE) IS NULL) AND (NOT NULLIF("cost", CAST('NaN' AS DOUBLE)) IS NULL)) AS "_rows";

-- indb.corr('visits', ['age', 'cost'], by='site')

/* indb */ SELECT "_g0", COUNT(*) AS "_a0", COUNT("_x0") AS "_a1", SUM("_x0") AS "_a2", MIN("_x0") AS "_a3",
    MAX("_x0") AS "_a4", COUNT("_x1") AS "_a5", SUM("_x1") AS "_a6", MIN("_x1") AS "_a7", MAX("_x1") AS "_a8"
FROM (SELECT NULLIF(RTRIM(CAST("site" AS TEXT)) COLLATE "C", '') AS "_g0", CAST("age" AS DOUBLE) AS "_x0",
    NULLIF("cost", CAST('NaN' AS DOUBLE)) AS "_x1"
FROM visits) AS "_rows"
GROUP BY "_g0" LIMIT 1000001;

/* indb */ SELECT "_g0", COUNT(*) AS "_a0", MIN("_c0") AS "_a1", MIN("_c1") AS "_a2", SUM("_m0") AS "_a3",
    SUM("_d0") AS "_a4", SUM("_d0" * "_d0") AS "_a5", SUM("_m0" * "_m1") AS "_a6", SUM("_d0" * "_m1") AS
    "_a7", SUM("_d0" * "_d0" * "_m1") AS "_a8", SUM("_d0" * "_d1") AS "_a9", SUM("_d1" * "_m0") AS "_a10",
    SUM("_d1" * "_d1" * "_m0") AS "_a11", SUM("_m1") AS "_a12", SUM("_d1") AS "_a13", SUM("_d1" * "_d1") AS
    "_a14"
FROM (SELECT "_rows"."_g0" AS "_g0", "_centres"."_c0" AS "_c0", "_centres"."_c1" AS "_c1", COALESCE("_x0" -
    "_c0", 0.0e0) AS "_d0", CASE WHEN NOT "_x0" IS NULL THEN 1.0e0 ELSE 0.0e0 END AS "_m0", COALESCE("_x1" -
    "_c1", 0.0e0) AS "_d1", CASE WHEN NOT "_x1" IS NULL THEN 1.0e0 ELSE 0.0e0 END AS "_m1"
FROM (SELECT NULLIF(RTRIM(CAST("site" AS TEXT)) COLLATE "C", '') AS "_g0", CAST("age" AS DOUBLE) AS "_x0",
    NULLIF("cost", CAST('NaN' AS DOUBLE)) AS "_x1"
FROM visits) AS "_rows"
JOIN (SELECT "_g0", COALESCE(SUM("_x0") / NULLIF(COUNT("_x0"), 0), 0.0e0) AS "_c0", COALESCE(SUM("_x1") /
    NULLIF(COUNT("_x1"), 0), 0.0e0) AS "_c1"
FROM (SELECT NULLIF(RTRIM(CAST("site" AS TEXT)) COLLATE "C", '') AS "_g0", CAST("age" AS DOUBLE) AS "_x0",
    NULLIF("cost", CAST('NaN' AS DOUBLE)) AS "_x1"
FROM visits) AS "_rows"
GROUP BY "_g0") AS "_centres" ON "_rows"."_g0" IS NOT DISTINCT
FROM "_centres"."_g0") AS "_rows"
GROUP BY "_g0" LIMIT 1000001;

-- indb.freq('visits', 'site*arm', where='age >= 18')

/* indb */ SELECT "_k0", "_k1", COUNT(*) AS "_count"
FROM (SELECT "site" COLLATE "C" AS "_k0", "arm" COLLATE "C" AS "_k1"
FROM visits
WHERE ("age" >= 18)) AS "_rows"
GROUP BY "_k0", "_k1" LIMIT 4000001;

-- indb.univariate('visits', 'cost', strategy='pushdown')

/* indb */ SELECT "_v", SUM("_size") AS "_rows_seen", COUNT(*) AS "_distinct", SUM(CASE WHEN "_size" = 1 THEN
    1.0e0 ELSE 0.0e0 END) AS "_once"
FROM (SELECT "_v", "_x", COUNT(*) AS "_size"
FROM (SELECT 0 AS "_v", "_x0" AS "_x"
FROM (SELECT "cost" AS "_x0"
FROM visits LIMIT 65536) AS "_rows") AS "_rows"
GROUP BY "_v", "_x") AS "_rows"
GROUP BY "_v" LIMIT 100000001;

/* indb */ SELECT "_v", "_x", COUNT(*) AS "_count"
FROM (SELECT 0 AS "_v", "_x0" AS "_x"
FROM (SELECT "cost" AS "_x0"
FROM visits) AS "_rows") AS "_rows"
GROUP BY "_v", "_x" LIMIT 100001;

/* indb */ SELECT COUNT(*) AS "_a0", COUNT("_x0") AS "_a1", SUM("_x0") AS "_a2", MIN("_x0") AS "_a3",
    MAX("_x0") AS "_a4"
FROM (SELECT NULLIF("cost", CAST('NaN' AS DOUBLE)) AS "_x0"
FROM visits) AS "_rows";

/* indb */ SELECT COUNT(*) AS "_a0", SUM("_d0") AS "_a1", SUM("_d0" * "_d0") AS "_a2", SUM("_d0" * "_d0" *
    "_d0") AS "_a3", SUM("_d0" * "_d0" * "_d0" * "_d0") AS "_a4"
FROM (SELECT COALESCE(NULLIF("cost", CAST('NaN' AS DOUBLE)) - ?, 0.0e0) AS "_d0", CASE WHEN NOT NULLIF("cost",
    CAST('NaN' AS DOUBLE)) IS NULL THEN 1.0e0 ELSE 0.0e0 END AS "_m0"
FROM visits) AS "_rows";

/* indb */ SELECT "_v" AS "_v", "_target" AS "_target", MIN("_y") AS "_first", MAX("_y") AS "_last"
FROM (SELECT "_v", "_y", "_mass", "_bucket_n" AS "_n", "_bucket_whole" AS "_whole", "_before" + SUM("_mass")
    OVER (PARTITION BY "_v", "_b" ORDER BY "_y" NULLS FIRST) AS "_upto"
FROM (SELECT "_v", "_b", "_y", "_before", "_bucket_n", "_bucket_whole", CAST(COUNT(*) AS DOUBLE) AS "_mass"
FROM (SELECT "_rows"."_v" AS "_v", "_rows"."_b" AS "_b", "_rows"."_y" AS "_y", "_before" AS "_before",
    "_bucket_n" AS "_bucket_n", "_bucket_whole" AS "_bucket_whole"
FROM (SELECT "_v", "_x" + 0.0e0 AS "_y", CASE WHEN ("_x" + 0.0e0) < "_middle" THEN FLOOR(("_spread" *
    1024.0e0) / NULLIF(ABS(("_x" + 0.0e0) - "_middle") + "_spread", 0)) ELSE 2049.0e0 - FLOOR(("_spread" *
    1024.0e0) / NULLIF(ABS(("_x" + 0.0e0) - "_middle") + "_spread", 0)) END AS "_b"
FROM (SELECT ? AS "_middle", ? AS "_spread", 0 AS "_v", "_x0" AS "_x"
FROM (SELECT NULLIF("cost", CAST('NaN' AS DOUBLE)) AS "_x0"
FROM visits) AS "_rows") AS "_rows"
WHERE NOT "_x" IS NULL) AS "_rows"
JOIN (SELECT "_v" AS "_v", "_b" AS "_b", MIN("_upto" - "_mass") AS "_before", MIN("_n") AS "_bucket_n",
    MIN("_whole") AS "_bucket_whole"
FROM (SELECT "_v", "_b", "_mass", SUM("_count") OVER (PARTITION BY "_v") AS "_n", SUM("_mass") OVER (PARTITION
    BY "_v") AS "_whole", SUM("_mass") OVER (PARTITION BY "_v" ORDER BY "_b" NULLS FIRST) AS "_upto"
FROM (SELECT "_v", "_b", CAST(COUNT(*) AS DOUBLE) AS "_count", CAST(COUNT(*) AS DOUBLE) AS "_mass"
FROM (SELECT "_v", "_x" + 0.0e0 AS "_y", CASE WHEN ("_x" + 0.0e0) < "_middle" THEN FLOOR(("_spread" *
    1024.0e0) / NULLIF(ABS(("_x" + 0.0e0) - "_middle") + "_spread", 0)) ELSE 2049.0e0 - FLOOR(("_spread" *
    1024.0e0) / NULLIF(ABS(("_x" + 0.0e0) - "_middle") + "_spread", 0)) END AS "_b"
FROM (SELECT ? AS "_middle", ? AS "_spread", 0 AS "_v", "_x0" AS "_x"
FROM (SELECT NULLIF("cost", CAST('NaN' AS DOUBLE)) AS "_x0"
FROM visits) AS "_rows") AS "_rows"
WHERE NOT "_x" IS NULL) AS "_rows"
GROUP BY "_v", "_b") AS "_rows") AS "_rows"
JOIN (VALUES (0, ?, ?, ?), (1, ?, ?, ?), (2, ?, ?, ?), (3, ?, ?, ?), (4, ?, ?, ?), (5, ?, ?, ?), (6, ?, ?, ?),
    (7, ?, ?, ?), (8, ?, ?, ?), (9, ?, ?, ?), (10, ?, ?, ?), (11, ?, ?, ?), (12, ?, ?, ?), (13, ?, ?, ?), (14,
    ?, ?, ?), (15, ?, ?, ?), (16, ?, ?, ?), (17, ?, ?, ?), (18, ?, ?, ?), (19, ?, ?, ?), (20, ?, ?, ?)) AS
    "_targets"("_target", "_size", "_low", "_high") ON "_n" = "_size"
WHERE ("_mass" > 0.0e0) AND (("_upto" - "_mass") <= "_high") AND ("_upto" >= "_low")
GROUP BY "_v", "_b") AS "_wanted" ON ("_rows"."_v" = "_wanted"."_v") AND ("_rows"."_b" = "_wanted"."_b")) AS
    "_rows"
GROUP BY "_v", "_b", "_y", "_before", "_bucket_n", "_bucket_whole") AS "_rows") AS "_rows"
JOIN (VALUES (0, ?, ?, ?), (1, ?, ?, ?), (2, ?, ?, ?), (3, ?, ?, ?), (4, ?, ?, ?), (5, ?, ?, ?), (6, ?, ?, ?),
    (7, ?, ?, ?), (8, ?, ?, ?), (9, ?, ?, ?), (10, ?, ?, ?), (11, ?, ?, ?), (12, ?, ?, ?), (13, ?, ?, ?), (14,
    ?, ?, ?), (15, ?, ?, ?), (16, ?, ?, ?), (17, ?, ?, ?), (18, ?, ?, ?), (19, ?, ?, ?), (20, ?, ?, ?)) AS
    "_targets"("_target", "_size", "_low", "_high") ON "_n" = "_size"
WHERE ("_mass" > 0.0e0) AND (("_upto" - "_mass") <= "_high") AND ("_upto" >= "_low")
GROUP BY "_v", "_target" LIMIT 100000001;

/* indb */ SELECT "_v", "_y", "_count", CASE WHEN "_place" = 1 THEN "_size" ELSE 0 END AS "_distinct"
FROM (SELECT "_v", "_y", "_count", SUM("_distinct") OVER (PARTITION BY "_v") AS "_size", ROW_NUMBER() OVER
    (PARTITION BY "_v" ORDER BY "_count" DESC, "_y" NULLS FIRST) AS "_place"
FROM (SELECT "_v", "_count", "_distinct", "_lowest" AS "_y"
FROM (SELECT "_v", "_count", MIN("_y") AS "_lowest", COUNT(*) AS "_distinct"
FROM (SELECT "_v", "_b", "_y", CAST(COUNT(*) AS DOUBLE) AS "_count"
FROM (SELECT "_v", "_x" + 0.0e0 AS "_y", CASE WHEN ("_x" + 0.0e0) < "_middle" THEN FLOOR(("_spread" *
    1024.0e0) / NULLIF(ABS(("_x" + 0.0e0) - "_middle") + "_spread", 0)) ELSE 2049.0e0 - FLOOR(("_spread" *
    1024.0e0) / NULLIF(ABS(("_x" + 0.0e0) - "_middle") + "_spread", 0)) END AS "_b"
FROM (SELECT ? AS "_middle", ? AS "_spread", 0 AS "_v", "_x0" AS "_x"
FROM (SELECT NULLIF("cost", CAST('NaN' AS DOUBLE)) AS "_x0"
FROM visits) AS "_rows") AS "_rows"
WHERE NOT "_x" IS NULL) AS "_rows"
GROUP BY "_v", "_b", "_y") AS "_rows"
GROUP BY "_v", "_count") AS "_rows") AS "_rows") AS "_rows"
WHERE "_place" = 1 LIMIT 100000001;

/* indb */ SELECT "_v", SUM("_size") AS "_n", SUM("_excess") AS "_net", SUM("_signed" + ("_excess" *
    "_before")) AS "_sum", SUM("_ties") AS "_tied", SUM("_bits" * CASE WHEN "_before" >= 20 THEN 0.0e0 WHEN
    "_before" = 0 THEN 1.0e0 WHEN "_before" = 1 THEN 2.0e0 WHEN "_before" = 2 THEN 4.0e0 WHEN "_before" = 3
    THEN 8.0e0 WHEN "_before" = 4 THEN 16.0e0 WHEN "_before" = 5 THEN 32.0e0 WHEN "_before" = 6 THEN 64.0e0
    WHEN "_before" = 7 THEN 128.0e0 WHEN "_before" = 8 THEN 256.0e0 WHEN "_before" = 9 THEN 512.0e0 WHEN
    "_before" = 10 THEN 1024.0e0 WHEN "_before" = 11 THEN 2048.0e0 WHEN "_before" = 12 THEN 4096.0e0 WHEN
    "_before" = 13 THEN 8192.0e0 WHEN "_before" = 14 THEN 16384.0e0 WHEN "_before" = 15 THEN 32768.0e0 WHEN
    "_before" = 16 THEN 65536.0e0 WHEN "_before" = 17 THEN 131072.0e0 WHEN "_before" = 18 THEN 262144.0e0 WHEN
    "_before" = 19 THEN 524288.0e0 END) AS "_pattern"
FROM (SELECT "_v", "_size", "_excess", "_signed", "_ties", "_bits", SUM("_size") OVER (PARTITION BY "_v" ORDER
    BY "_b" NULLS FIRST) - "_size" AS "_before"
FROM (SELECT "_v", "_b", SUM("_t") AS "_size", SUM("_net") AS "_excess", SUM("_net" * ("_last" - (("_t" -
    1.0e0) * 0.5e0))) AS "_signed", SUM(("_t" - 1.0e0) * "_t" * ("_t" + 1.0e0)) AS "_ties", SUM(CASE WHEN
    ("_last" - 1.0e0) >= 20 THEN 0.0e0 WHEN ("_last" - 1.0e0) = 0 THEN 1.0e0 WHEN ("_last" - 1.0e0) = 1 THEN
    2.0e0 WHEN ("_last" - 1.0e0) = 2 THEN 4.0e0 WHEN ("_last" - 1.0e0) = 3 THEN 8.0e0 WHEN ("_last" - 1.0e0) =
    4 THEN 16.0e0 WHEN ("_last" - 1.0e0) = 5 THEN 32.0e0 WHEN ("_last" - 1.0e0) = 6 THEN 64.0e0 WHEN ("_last"
    - 1.0e0) = 7 THEN 128.0e0 WHEN ("_last" - 1.0e0) = 8 THEN 256.0e0 WHEN ("_last" - 1.0e0) = 9 THEN 512.0e0
    WHEN ("_last" - 1.0e0) = 10 THEN 1024.0e0 WHEN ("_last" - 1.0e0) = 11 THEN 2048.0e0 WHEN ("_last" - 1.0e0)
    = 12 THEN 4096.0e0 WHEN ("_last" - 1.0e0) = 13 THEN 8192.0e0 WHEN ("_last" - 1.0e0) = 14 THEN 16384.0e0
    WHEN ("_last" - 1.0e0) = 15 THEN 32768.0e0 WHEN ("_last" - 1.0e0) = 16 THEN 65536.0e0 WHEN ("_last" -
    1.0e0) = 17 THEN 131072.0e0 WHEN ("_last" - 1.0e0) = 18 THEN 262144.0e0 WHEN ("_last" - 1.0e0) = 19 THEN
    524288.0e0 END) AS "_bits"
FROM (SELECT "_v", "_b", "_t", "_net", SUM("_t") OVER (PARTITION BY "_v", "_b" ORDER BY "_y" NULLS FIRST) AS
    "_last"
FROM (SELECT "_v", "_b", "_y", CAST(COUNT(*) AS DOUBLE) AS "_t", SUM("_sign") AS "_net"
FROM (SELECT "_v", ABS("_x" - "_centre") AS "_y", CASE WHEN ABS("_x" - "_centre") < "_middle" THEN
    FLOOR(("_spread" * 1024.0e0) / NULLIF(ABS(ABS("_x" - "_centre") - "_middle") + "_spread", 0)) ELSE
    2049.0e0 - FLOOR(("_spread" * 1024.0e0) / NULLIF(ABS(ABS("_x" - "_centre") - "_middle") + "_spread", 0))
    END AS "_b", CASE WHEN "_x" > "_centre" THEN 1.0e0 ELSE (-1.0e0) END AS "_sign"
FROM (SELECT ? AS "_middle", ? AS "_spread", ? AS "_centre", 0 AS "_v", "_x0" AS "_x"
FROM (SELECT NULLIF("cost", CAST('NaN' AS DOUBLE)) AS "_x0"
FROM visits) AS "_rows") AS "_rows"
WHERE "_x" <> "_centre") AS "_rows"
GROUP BY "_v", "_b", "_y") AS "_rows") AS "_rows"
GROUP BY "_v", "_b") AS "_rows") AS "_rows"
GROUP BY "_v" LIMIT 100000001;

/* indb */ SELECT NULLIF("cost", CAST('NaN' AS DOUBLE)) AS "_x0", "_indb_row" AS "_obs"
FROM (SELECT *, ROW_NUMBER() OVER () AS "_indb_row"
FROM visits) AS "visits"
WHERE (NULLIF("cost", CAST('NaN' AS DOUBLE)) <= ?) OR (NULLIF("cost", CAST('NaN' AS DOUBLE)) >= ?) LIMIT
    100000001;
