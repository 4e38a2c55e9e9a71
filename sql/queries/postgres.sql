-- What indb sends for visits(site text, arm text, age integer, cost double), as `indb.explain` gives it.
-- ? stands for a value that an earlier scan found. tests/engines/test_snapshots.py writes this file.

-- indb.corr('visits', ['age', 'cost'], nomiss=True)

/* indb */ SELECT COUNT(*) AS "_a0", COUNT("_x0") AS "_a1", SUM("_x0") AS "_a2", MIN("_x0") AS "_a3",
    MAX("_x0") AS "_a4", COUNT("_x1") AS "_a5", SUM("_x1") AS "_a6", MIN("_x1") AS "_a7", MAX("_x1") AS "_a8"
FROM (SELECT CAST("age" AS DOUBLE PRECISION) AS "_x0", NULLIF("cost", 'NaN') AS "_x1"
FROM visits
WHERE (NOT CAST("age" AS DOUBLE PRECISION) IS NULL) AND (NOT NULLIF("cost", 'NaN') IS NULL) OFFSET '0') AS
    "_rows";

/* indb */ SELECT COUNT(*) AS "_a0", COUNT(*) AS "_a1", SUM("_d0") AS "_a2", SUM("_d0" * "_d0") AS "_a3",
    SUM("_d0" * "_d1") AS "_a4", SUM("_d1") AS "_a5", SUM("_d1" * "_d1") AS "_a6"
FROM (SELECT CAST("age" AS DOUBLE PRECISION) - ? AS "_d0", "cost" - ? AS "_d1"
FROM visits
WHERE (NOT CAST("age" AS DOUBLE PRECISION) IS NULL) AND (NOT NULLIF("cost", 'NaN') IS NULL) OFFSET '0') AS
    "_rows";

-- indb.corr('visits', ['age', 'cost'], by='site')

/* indb */ SELECT "_g0", COUNT(*) AS "_a0", COUNT("_x0") AS "_a1", SUM("_x0") AS "_a2", MIN("_x0") AS "_a3",
    MAX("_x0") AS "_a4", COUNT("_x1") AS "_a5", SUM("_x1") AS "_a6", MIN("_x1") AS "_a7", MAX("_x1") AS "_a8"
FROM (SELECT NULLIF(CAST(RTRIM(CAST("site" AS TEXT)) AS TEXT) COLLATE "C", '') AS "_g0", CAST("age" AS DOUBLE
    PRECISION) AS "_x0", NULLIF("cost", 'NaN') AS "_x1"
FROM visits OFFSET '0') AS "_rows"
GROUP BY "_g0" LIMIT 1000001;

/* indb */ SELECT "_g0", COUNT(*) AS "_a0", MIN("_c0") AS "_a1", MIN("_c1") AS "_a2", SUM("_m0") AS "_a3",
    SUM("_d0") AS "_a4", SUM("_d0" * "_d0") AS "_a5", SUM("_m0" * "_m1") AS "_a6", SUM("_d0" * "_m1") AS
    "_a7", SUM("_d0" * "_d0" * "_m1") AS "_a8", SUM("_d0" * "_d1") AS "_a9", SUM("_d1" * "_m0") AS "_a10",
    SUM("_d1" * "_d1" * "_m0") AS "_a11", SUM("_m1") AS "_a12", SUM("_d1") AS "_a13", SUM("_d1" * "_d1") AS
    "_a14"
FROM (SELECT "_rows"."_g0" AS "_g0", "_centres"."_c0" AS "_c0", "_centres"."_c1" AS "_c1", COALESCE("_x0" -
    "_c0", CAST(0.0e0 AS DOUBLE PRECISION)) AS "_d0", CASE WHEN NOT "_x0" IS NULL THEN CAST(1.0e0 AS DOUBLE
    PRECISION) ELSE CAST(0.0e0 AS DOUBLE PRECISION) END AS "_m0", COALESCE("_x1" - "_c1", CAST(0.0e0 AS DOUBLE
    PRECISION)) AS "_d1", CASE WHEN NOT "_x1" IS NULL THEN CAST(1.0e0 AS DOUBLE PRECISION) ELSE CAST(0.0e0 AS
    DOUBLE PRECISION) END AS "_m1"
FROM (SELECT NULLIF(CAST(RTRIM(CAST("site" AS TEXT)) AS TEXT) COLLATE "C", '') AS "_g0", CAST("age" AS DOUBLE
    PRECISION) AS "_x0", NULLIF("cost", 'NaN') AS "_x1"
FROM visits) AS "_rows"
JOIN (SELECT "_g0", COALESCE(SUM("_x0") / NULLIF(COUNT("_x0"), 0), CAST(0.0e0 AS DOUBLE PRECISION)) AS "_c0",
    COALESCE(SUM("_x1") / NULLIF(COUNT("_x1"), 0), CAST(0.0e0 AS DOUBLE PRECISION)) AS "_c1"
FROM (SELECT NULLIF(CAST(RTRIM(CAST("site" AS TEXT)) AS TEXT) COLLATE "C", '') AS "_g0", CAST("age" AS DOUBLE
    PRECISION) AS "_x0", NULLIF("cost", 'NaN') AS "_x1"
FROM visits) AS "_rows"
GROUP BY "_g0") AS "_centres" ON ARRAY["_rows"."_g0"] = ARRAY["_centres"."_g0"] OFFSET '0') AS "_rows"
GROUP BY "_g0" LIMIT 1000001;

-- indb.freq('visits', 'site*arm', where='age >= 18')

/* indb */ SELECT "_k0", "_k1", COUNT(*) AS "_count"
FROM (SELECT "site" AS "_k0", "arm" AS "_k1"
FROM visits
WHERE ("age" >= 18)) AS "_rows"
GROUP BY "_k0", "_k1" LIMIT 4000001;

-- indb.univariate('visits', 'cost', strategy='pushdown')

/* indb */ SELECT "_v", SUM("_size") AS "_rows_seen", COUNT(*) AS "_distinct", SUM(CASE WHEN "_size" = 1 THEN
    CAST(1.0e0 AS DOUBLE PRECISION) ELSE CAST(0.0e0 AS DOUBLE PRECISION) END) AS "_once"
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
FROM (SELECT NULLIF("cost", 'NaN') AS "_x0"
FROM visits OFFSET '0') AS "_rows";

/* indb */ SELECT COUNT(*) AS "_a0", SUM("_d0") AS "_a1", SUM("_d0" * "_d0") AS "_a2", SUM("_d0" * "_d0" *
    "_d0") AS "_a3", SUM("_d0" * "_d0" * "_d0" * "_d0") AS "_a4"
FROM (SELECT COALESCE(NULLIF("cost", 'NaN') - ?, CAST(0.0e0 AS DOUBLE PRECISION)) AS "_d0", CASE WHEN NOT
    NULLIF("cost", 'NaN') IS NULL THEN CAST(1.0e0 AS DOUBLE PRECISION) ELSE CAST(0.0e0 AS DOUBLE PRECISION)
    END AS "_m0"
FROM visits OFFSET '0') AS "_rows";

/* indb */ SELECT "_v" AS "_v", "_target" AS "_target", MIN("_y") AS "_first", MAX("_y") AS "_last"
FROM (SELECT "_v", "_y", "_mass", "_bucket_n" AS "_n", "_bucket_whole" AS "_whole", "_before" + SUM("_mass")
    OVER (PARTITION BY "_v", "_b" ORDER BY "_y" NULLS FIRST) AS "_upto"
FROM (SELECT "_v", "_b", "_y", "_before", "_bucket_n", "_bucket_whole", CAST(COUNT(*) AS DOUBLE PRECISION) AS
    "_mass"
FROM (SELECT "_rows"."_v" AS "_v", "_rows"."_b" AS "_b", "_rows"."_y" AS "_y", "_before" AS "_before",
    "_bucket_n" AS "_bucket_n", "_bucket_whole" AS "_bucket_whole"
FROM (SELECT "_v", "_x" + CAST(0.0e0 AS DOUBLE PRECISION) AS "_y", CASE WHEN ("_x" + CAST(0.0e0 AS DOUBLE
    PRECISION)) < "_middle" THEN FLOOR(("_spread" * CAST(1024.0e0 AS DOUBLE PRECISION)) / NULLIF(ABS(("_x" +
    CAST(0.0e0 AS DOUBLE PRECISION)) - "_middle") + "_spread", 0)) ELSE CAST(2049.0e0 AS DOUBLE PRECISION) -
    FLOOR(("_spread" * CAST(1024.0e0 AS DOUBLE PRECISION)) / NULLIF(ABS(("_x" + CAST(0.0e0 AS DOUBLE
    PRECISION)) - "_middle") + "_spread", 0)) END AS "_b"
FROM (SELECT ? AS "_middle", ? AS "_spread", 0 AS "_v", "_x0" AS "_x"
FROM (SELECT NULLIF("cost", 'NaN') AS "_x0"
FROM visits) AS "_rows") AS "_rows"
WHERE NOT "_x" IS NULL) AS "_rows"
JOIN (SELECT "_v" AS "_v", "_b" AS "_b", MIN("_upto" - "_mass") AS "_before", MIN("_n") AS "_bucket_n",
    MIN("_whole") AS "_bucket_whole"
FROM (SELECT "_v", "_b", "_mass", SUM("_count") OVER (PARTITION BY "_v") AS "_n", SUM("_mass") OVER (PARTITION
    BY "_v") AS "_whole", SUM("_mass") OVER (PARTITION BY "_v" ORDER BY "_b" NULLS FIRST) AS "_upto"
FROM (SELECT "_v", "_b", CAST(COUNT(*) AS DOUBLE PRECISION) AS "_count", CAST(COUNT(*) AS DOUBLE PRECISION) AS
    "_mass"
FROM (SELECT "_v", "_x" + CAST(0.0e0 AS DOUBLE PRECISION) AS "_y", CASE WHEN ("_x" + CAST(0.0e0 AS DOUBLE
    PRECISION)) < "_middle" THEN FLOOR(("_spread" * CAST(1024.0e0 AS DOUBLE PRECISION)) / NULLIF(ABS(("_x" +
    CAST(0.0e0 AS DOUBLE PRECISION)) - "_middle") + "_spread", 0)) ELSE CAST(2049.0e0 AS DOUBLE PRECISION) -
    FLOOR(("_spread" * CAST(1024.0e0 AS DOUBLE PRECISION)) / NULLIF(ABS(("_x" + CAST(0.0e0 AS DOUBLE
    PRECISION)) - "_middle") + "_spread", 0)) END AS "_b"
FROM (SELECT ? AS "_middle", ? AS "_spread", 0 AS "_v", "_x0" AS "_x"
FROM (SELECT NULLIF("cost", 'NaN') AS "_x0"
FROM visits) AS "_rows") AS "_rows"
WHERE NOT "_x" IS NULL) AS "_rows"
GROUP BY "_v", "_b") AS "_rows") AS "_rows"
JOIN (VALUES (0, ?, ?, ?), (1, ?, ?, ?), (2, ?, ?, ?), (3, ?, ?, ?), (4, ?, ?, ?), (5, ?, ?, ?), (6, ?, ?, ?),
    (7, ?, ?, ?), (8, ?, ?, ?), (9, ?, ?, ?), (10, ?, ?, ?), (11, ?, ?, ?), (12, ?, ?, ?), (13, ?, ?, ?), (14,
    ?, ?, ?), (15, ?, ?, ?), (16, ?, ?, ?), (17, ?, ?, ?), (18, ?, ?, ?), (19, ?, ?, ?), (20, ?, ?, ?)) AS
    "_targets"("_target", "_size", "_low", "_high") ON "_n" = "_size"
WHERE ("_mass" > CAST(0.0e0 AS DOUBLE PRECISION)) AND (("_upto" - "_mass") <= "_high") AND ("_upto" >= "_low")
GROUP BY "_v", "_b") AS "_wanted" ON ("_rows"."_v" = "_wanted"."_v") AND ("_rows"."_b" = "_wanted"."_b")) AS
    "_rows"
GROUP BY "_v", "_b", "_y", "_before", "_bucket_n", "_bucket_whole") AS "_rows") AS "_rows"
JOIN (VALUES (0, ?, ?, ?), (1, ?, ?, ?), (2, ?, ?, ?), (3, ?, ?, ?), (4, ?, ?, ?), (5, ?, ?, ?), (6, ?, ?, ?),
    (7, ?, ?, ?), (8, ?, ?, ?), (9, ?, ?, ?), (10, ?, ?, ?), (11, ?, ?, ?), (12, ?, ?, ?), (13, ?, ?, ?), (14,
    ?, ?, ?), (15, ?, ?, ?), (16, ?, ?, ?), (17, ?, ?, ?), (18, ?, ?, ?), (19, ?, ?, ?), (20, ?, ?, ?)) AS
    "_targets"("_target", "_size", "_low", "_high") ON "_n" = "_size"
WHERE ("_mass" > CAST(0.0e0 AS DOUBLE PRECISION)) AND (("_upto" - "_mass") <= "_high") AND ("_upto" >= "_low")
GROUP BY "_v", "_target" LIMIT 100000001;

/* indb */ SELECT "_v", "_y", "_count", CASE WHEN "_place" = 1 THEN "_size" ELSE 0 END AS "_distinct"
FROM (SELECT "_v", "_y", "_count", SUM("_distinct") OVER (PARTITION BY "_v") AS "_size", ROW_NUMBER() OVER
    (PARTITION BY "_v" ORDER BY "_count" DESC NULLS LAST, "_y" NULLS FIRST) AS "_place"
FROM (SELECT "_v", "_count", "_distinct", "_lowest" AS "_y"
FROM (SELECT "_v", "_count", MIN("_y") AS "_lowest", COUNT(*) AS "_distinct"
FROM (SELECT "_v", "_b", "_y", CAST(COUNT(*) AS DOUBLE PRECISION) AS "_count"
FROM (SELECT "_v", "_x" + CAST(0.0e0 AS DOUBLE PRECISION) AS "_y", CASE WHEN ("_x" + CAST(0.0e0 AS DOUBLE
    PRECISION)) < "_middle" THEN FLOOR(("_spread" * CAST(1024.0e0 AS DOUBLE PRECISION)) / NULLIF(ABS(("_x" +
    CAST(0.0e0 AS DOUBLE PRECISION)) - "_middle") + "_spread", 0)) ELSE CAST(2049.0e0 AS DOUBLE PRECISION) -
    FLOOR(("_spread" * CAST(1024.0e0 AS DOUBLE PRECISION)) / NULLIF(ABS(("_x" + CAST(0.0e0 AS DOUBLE
    PRECISION)) - "_middle") + "_spread", 0)) END AS "_b"
FROM (SELECT ? AS "_middle", ? AS "_spread", 0 AS "_v", "_x0" AS "_x"
FROM (SELECT NULLIF("cost", 'NaN') AS "_x0"
FROM visits) AS "_rows") AS "_rows"
WHERE NOT "_x" IS NULL) AS "_rows"
GROUP BY "_v", "_b", "_y") AS "_rows"
GROUP BY "_v", "_count") AS "_rows") AS "_rows") AS "_rows"
WHERE "_place" = 1 LIMIT 100000001;

/* indb */ SELECT "_v", SUM("_size") AS "_n", SUM("_excess") AS "_net", SUM("_signed" + ("_excess" *
    "_before")) AS "_sum", SUM("_ties") AS "_tied", SUM("_bits" * CASE WHEN "_before" >= 20 THEN CAST(0.0e0 AS
    DOUBLE PRECISION) WHEN "_before" = 0 THEN CAST(1.0e0 AS DOUBLE PRECISION) WHEN "_before" = 1 THEN
    CAST(2.0e0 AS DOUBLE PRECISION) WHEN "_before" = 2 THEN CAST(4.0e0 AS DOUBLE PRECISION) WHEN "_before" = 3
    THEN CAST(8.0e0 AS DOUBLE PRECISION) WHEN "_before" = 4 THEN CAST(16.0e0 AS DOUBLE PRECISION) WHEN
    "_before" = 5 THEN CAST(32.0e0 AS DOUBLE PRECISION) WHEN "_before" = 6 THEN CAST(64.0e0 AS DOUBLE
    PRECISION) WHEN "_before" = 7 THEN CAST(128.0e0 AS DOUBLE PRECISION) WHEN "_before" = 8 THEN CAST(256.0e0
    AS DOUBLE PRECISION) WHEN "_before" = 9 THEN CAST(512.0e0 AS DOUBLE PRECISION) WHEN "_before" = 10 THEN
    CAST(1024.0e0 AS DOUBLE PRECISION) WHEN "_before" = 11 THEN CAST(2048.0e0 AS DOUBLE PRECISION) WHEN
    "_before" = 12 THEN CAST(4096.0e0 AS DOUBLE PRECISION) WHEN "_before" = 13 THEN CAST(8192.0e0 AS DOUBLE
    PRECISION) WHEN "_before" = 14 THEN CAST(16384.0e0 AS DOUBLE PRECISION) WHEN "_before" = 15 THEN
    CAST(32768.0e0 AS DOUBLE PRECISION) WHEN "_before" = 16 THEN CAST(65536.0e0 AS DOUBLE PRECISION) WHEN
    "_before" = 17 THEN CAST(131072.0e0 AS DOUBLE PRECISION) WHEN "_before" = 18 THEN CAST(262144.0e0 AS
    DOUBLE PRECISION) WHEN "_before" = 19 THEN CAST(524288.0e0 AS DOUBLE PRECISION) END) AS "_pattern"
FROM (SELECT "_v", "_size", "_excess", "_signed", "_ties", "_bits", SUM("_size") OVER (PARTITION BY "_v" ORDER
    BY "_b" NULLS FIRST) - "_size" AS "_before"
FROM (SELECT "_v", "_b", SUM("_t") AS "_size", SUM("_net") AS "_excess", SUM("_net" * ("_last" - (("_t" -
    CAST(1.0e0 AS DOUBLE PRECISION)) * CAST(0.5e0 AS DOUBLE PRECISION)))) AS "_signed", SUM(("_t" - CAST(1.0e0
    AS DOUBLE PRECISION)) * "_t" * ("_t" + CAST(1.0e0 AS DOUBLE PRECISION))) AS "_ties", SUM(CASE WHEN
    ("_last" - CAST(1.0e0 AS DOUBLE PRECISION)) >= 20 THEN CAST(0.0e0 AS DOUBLE PRECISION) WHEN ("_last" -
    CAST(1.0e0 AS DOUBLE PRECISION)) = 0 THEN CAST(1.0e0 AS DOUBLE PRECISION) WHEN ("_last" - CAST(1.0e0 AS
    DOUBLE PRECISION)) = 1 THEN CAST(2.0e0 AS DOUBLE PRECISION) WHEN ("_last" - CAST(1.0e0 AS DOUBLE
    PRECISION)) = 2 THEN CAST(4.0e0 AS DOUBLE PRECISION) WHEN ("_last" - CAST(1.0e0 AS DOUBLE PRECISION)) = 3
    THEN CAST(8.0e0 AS DOUBLE PRECISION) WHEN ("_last" - CAST(1.0e0 AS DOUBLE PRECISION)) = 4 THEN CAST(16.0e0
    AS DOUBLE PRECISION) WHEN ("_last" - CAST(1.0e0 AS DOUBLE PRECISION)) = 5 THEN CAST(32.0e0 AS DOUBLE
    PRECISION) WHEN ("_last" - CAST(1.0e0 AS DOUBLE PRECISION)) = 6 THEN CAST(64.0e0 AS DOUBLE PRECISION) WHEN
    ("_last" - CAST(1.0e0 AS DOUBLE PRECISION)) = 7 THEN CAST(128.0e0 AS DOUBLE PRECISION) WHEN ("_last" -
    CAST(1.0e0 AS DOUBLE PRECISION)) = 8 THEN CAST(256.0e0 AS DOUBLE PRECISION) WHEN ("_last" - CAST(1.0e0 AS
    DOUBLE PRECISION)) = 9 THEN CAST(512.0e0 AS DOUBLE PRECISION) WHEN ("_last" - CAST(1.0e0 AS DOUBLE
    PRECISION)) = 10 THEN CAST(1024.0e0 AS DOUBLE PRECISION) WHEN ("_last" - CAST(1.0e0 AS DOUBLE PRECISION))
    = 11 THEN CAST(2048.0e0 AS DOUBLE PRECISION) WHEN ("_last" - CAST(1.0e0 AS DOUBLE PRECISION)) = 12 THEN
    CAST(4096.0e0 AS DOUBLE PRECISION) WHEN ("_last" - CAST(1.0e0 AS DOUBLE PRECISION)) = 13 THEN
    CAST(8192.0e0 AS DOUBLE PRECISION) WHEN ("_last" - CAST(1.0e0 AS DOUBLE PRECISION)) = 14 THEN
    CAST(16384.0e0 AS DOUBLE PRECISION) WHEN ("_last" - CAST(1.0e0 AS DOUBLE PRECISION)) = 15 THEN
    CAST(32768.0e0 AS DOUBLE PRECISION) WHEN ("_last" - CAST(1.0e0 AS DOUBLE PRECISION)) = 16 THEN
    CAST(65536.0e0 AS DOUBLE PRECISION) WHEN ("_last" - CAST(1.0e0 AS DOUBLE PRECISION)) = 17 THEN
    CAST(131072.0e0 AS DOUBLE PRECISION) WHEN ("_last" - CAST(1.0e0 AS DOUBLE PRECISION)) = 18 THEN
    CAST(262144.0e0 AS DOUBLE PRECISION) WHEN ("_last" - CAST(1.0e0 AS DOUBLE PRECISION)) = 19 THEN
    CAST(524288.0e0 AS DOUBLE PRECISION) END) AS "_bits"
FROM (SELECT "_v", "_b", "_t", "_net", SUM("_t") OVER (PARTITION BY "_v", "_b" ORDER BY "_y" NULLS FIRST) AS
    "_last"
FROM (SELECT "_v", "_b", "_y", CAST(COUNT(*) AS DOUBLE PRECISION) AS "_t", SUM("_sign") AS "_net"
FROM (SELECT "_v", ABS("_x" - "_centre") AS "_y", CASE WHEN ABS("_x" - "_centre") < "_middle" THEN
    FLOOR(("_spread" * CAST(1024.0e0 AS DOUBLE PRECISION)) / NULLIF(ABS(ABS("_x" - "_centre") - "_middle") +
    "_spread", 0)) ELSE CAST(2049.0e0 AS DOUBLE PRECISION) - FLOOR(("_spread" * CAST(1024.0e0 AS DOUBLE
    PRECISION)) / NULLIF(ABS(ABS("_x" - "_centre") - "_middle") + "_spread", 0)) END AS "_b", CASE WHEN "_x" >
    "_centre" THEN CAST(1.0e0 AS DOUBLE PRECISION) ELSE (-CAST(1.0e0 AS DOUBLE PRECISION)) END AS "_sign"
FROM (SELECT ? AS "_middle", ? AS "_spread", ? AS "_centre", 0 AS "_v", "_x0" AS "_x"
FROM (SELECT NULLIF("cost", 'NaN') AS "_x0"
FROM visits) AS "_rows") AS "_rows"
WHERE "_x" <> "_centre") AS "_rows"
GROUP BY "_v", "_b", "_y") AS "_rows") AS "_rows"
GROUP BY "_v", "_b") AS "_rows") AS "_rows"
GROUP BY "_v" LIMIT 100000001;
