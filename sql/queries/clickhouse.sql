-- What indb sends for visits(site text, arm text, age integer, cost double), as `indb.explain` gives it.
-- ? stands for a value that an earlier scan found. tests/engines/test_snapshots.py writes this file.

-- indb.corr('visits', ['age', 'cost'], nomiss=True)

/* indb */ SELECT COUNT(*) AS "_a0", COUNT("_x0") AS "_a1", sumOrNull("_x0") AS "_a2", minOrNull("_x0") AS
    "_a3", maxOrNull("_x0") AS "_a4", COUNT("_x1") AS "_a5", sumOrNull("_x1") AS "_a6", minOrNull("_x1") AS
    "_a7", maxOrNull("_x1") AS "_a8"
FROM (SELECT toFloat64("age") AS "_x0", CASE WHEN "cost" = "cost" THEN "cost" END AS "_x1"
FROM visits
WHERE (NOT (toFloat64("age") IS NULL)) AND (NOT (CASE WHEN "cost" = "cost" THEN "cost" END IS NULL))) AS
    "_rows";

/* indb */ SELECT COUNT(*) AS "_a0", COUNT(*) AS "_a1", sumOrNull("_d0") AS "_a2", sumOrNull("_d0" * "_d0") AS
    "_a3", sumOrNull("_d0" * "_d1") AS "_a4", sumOrNull("_d1") AS "_a5", sumOrNull("_d1" * "_d1") AS "_a6"
FROM (SELECT toFloat64("age") - ? AS "_d0", "cost" - ? AS "_d1"
FROM visits
WHERE (NOT (toFloat64("age") IS NULL)) AND (NOT (CASE WHEN "cost" = "cost" THEN "cost" END IS NULL))) AS
    "_rows";

-- indb.corr('visits', ['age', 'cost'], by='site')

/* indb */ SELECT "_g0", COUNT(*) AS "_a0", COUNT("_x0") AS "_a1", sumOrNull("_x0") AS "_a2", minOrNull("_x0")
    AS "_a3", maxOrNull("_x0") AS "_a4", COUNT("_x1") AS "_a5", sumOrNull("_x1") AS "_a6", minOrNull("_x1") AS
    "_a7", maxOrNull("_x1") AS "_a8"
FROM (SELECT nullIf(RTRIM(CAST("site" AS Nullable(String))), '') AS "_g0", toFloat64("age") AS "_x0", CASE
    WHEN "cost" = "cost" THEN "cost" END AS "_x1"
FROM visits) AS "_rows"
GROUP BY "_g0" LIMIT 1000001;

/* indb */ SELECT "_g0", COUNT(*) AS "_a0", minOrNull("_c0") AS "_a1", minOrNull("_c1") AS "_a2",
    sumOrNull("_m0") AS "_a3", sumOrNull("_d0") AS "_a4", sumOrNull("_d0" * "_d0") AS "_a5", sumOrNull("_m0" *
    "_m1") AS "_a6", sumOrNull("_d0" * "_m1") AS "_a7", sumOrNull("_d0" * "_d0" * "_m1") AS "_a8",
    sumOrNull("_d0" * "_d1") AS "_a9", sumOrNull("_d1" * "_m0") AS "_a10", sumOrNull("_d1" * "_d1" * "_m0") AS
    "_a11", sumOrNull("_m1") AS "_a12", sumOrNull("_d1") AS "_a13", sumOrNull("_d1" * "_d1") AS "_a14"
FROM (SELECT "_rows"."_g0" AS "_g0", "_centres"."_c0" AS "_c0", "_centres"."_c1" AS "_c1", COALESCE("_x0" -
    "_c0", 0.0e0) AS "_d0", CASE WHEN NOT ("_x0" IS NULL) THEN 1.0e0 ELSE 0.0e0 END AS "_m0", COALESCE("_x1" -
    "_c1", 0.0e0) AS "_d1", CASE WHEN NOT ("_x1" IS NULL) THEN 1.0e0 ELSE 0.0e0 END AS "_m1"
FROM (SELECT nullIf(RTRIM(CAST("site" AS Nullable(String))), '') AS "_g0", toFloat64("age") AS "_x0", CASE
    WHEN "cost" = "cost" THEN "cost" END AS "_x1"
FROM visits) AS "_rows"
JOIN (SELECT "_g0", COALESCE(sumOrNull("_x0") / nullIf(COUNT("_x0"), 0), 0.0e0) AS "_c0",
    COALESCE(sumOrNull("_x1") / nullIf(COUNT("_x1"), 0), 0.0e0) AS "_c1"
FROM (SELECT nullIf(RTRIM(CAST("site" AS Nullable(String))), '') AS "_g0", toFloat64("age") AS "_x0", CASE
    WHEN "cost" = "cost" THEN "cost" END AS "_x1"
FROM visits) AS "_rows"
GROUP BY "_g0") AS "_centres" ON "_rows"."_g0" IS NOT DISTINCT
FROM "_centres"."_g0") AS "_rows"
GROUP BY "_g0" LIMIT 1000001;

-- indb.freq('visits', 'site*arm', where='age >= 18')

/* indb */ SELECT "_k0", "_k1", COUNT(*) AS "_count"
FROM (SELECT "site" AS "_k0", "arm" AS "_k1"
FROM visits
WHERE ("age" >= 18)) AS "_rows"
GROUP BY "_k0", "_k1" LIMIT 4000001;

-- indb.univariate('visits', 'cost', strategy='pushdown')

/* indb */ SELECT "_v", sumOrNull("_size") AS "_rows_seen", COUNT(*) AS "_distinct", sumOrNull(CASE WHEN
    "_size" = 1 THEN 1.0e0 ELSE 0.0e0 END) AS "_once"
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

/* indb */ SELECT COUNT(*) AS "_a0", COUNT("_x0") AS "_a1", sumOrNull("_x0") AS "_a2", minOrNull("_x0") AS
    "_a3", maxOrNull("_x0") AS "_a4"
FROM (SELECT CASE WHEN "cost" = "cost" THEN "cost" END AS "_x0"
FROM visits) AS "_rows";

/* indb */ SELECT COUNT(*) AS "_a0", sumOrNull("_d0") AS "_a1", sumOrNull("_d0" * "_d0") AS "_a2",
    sumOrNull("_d0" * "_d0" * "_d0") AS "_a3", sumOrNull("_d0" * "_d0" * "_d0" * "_d0") AS "_a4"
FROM (SELECT COALESCE(CASE WHEN "cost" = "cost" THEN "cost" END - ?, 0.0e0) AS "_d0", CASE WHEN NOT (CASE WHEN
    "cost" = "cost" THEN "cost" END IS NULL) THEN 1.0e0 ELSE 0.0e0 END AS "_m0"
FROM visits) AS "_rows";

/* indb */ SELECT "_v" AS "_v", "_target" AS "_target", minOrNull("_y") AS "_first", maxOrNull("_y") AS
    "_last"
FROM (SELECT "_v", "_y", "_mass", "_bucket_n" AS "_n", "_bucket_whole" AS "_whole", "_before" +
    sumOrNull("_mass") OVER (PARTITION BY "_v", "_b" ORDER BY "_y" NULLS FIRST) AS "_upto"
FROM (SELECT "_v", "_b", "_y", "_before", "_bucket_n", "_bucket_whole", toFloat64(COUNT(*)) AS "_mass"
FROM (SELECT "_rows"."_v" AS "_v", "_rows"."_b" AS "_b", "_rows"."_y" AS "_y", "_before" AS "_before",
    "_bucket_n" AS "_bucket_n", "_bucket_whole" AS "_bucket_whole"
FROM (SELECT "_v", "_x" + 0.0e0 AS "_y", CASE WHEN ("_x" + 0.0e0) < "_middle" THEN FLOOR(("_spread" *
    1024.0e0) / nullIf(ABS(("_x" + 0.0e0) - "_middle") + "_spread", 0)) ELSE 2049.0e0 - FLOOR(("_spread" *
    1024.0e0) / nullIf(ABS(("_x" + 0.0e0) - "_middle") + "_spread", 0)) END AS "_b"
FROM (SELECT ? AS "_middle", ? AS "_spread", 0 AS "_v", "_x0" AS "_x"
FROM (SELECT CASE WHEN "cost" = "cost" THEN "cost" END AS "_x0"
FROM visits) AS "_rows") AS "_rows"
WHERE NOT ("_x" IS NULL)) AS "_rows"
JOIN (SELECT "_v" AS "_v", "_b" AS "_b", minOrNull("_upto" - "_mass") AS "_before", minOrNull("_n") AS
    "_bucket_n", minOrNull("_whole") AS "_bucket_whole"
FROM (SELECT "_v", "_b", "_mass", sumOrNull("_count") OVER (PARTITION BY "_v") AS "_n", sumOrNull("_mass")
    OVER (PARTITION BY "_v") AS "_whole", sumOrNull("_mass") OVER (PARTITION BY "_v" ORDER BY "_b" NULLS
    FIRST) AS "_upto"
FROM (SELECT "_v", "_b", toFloat64(COUNT(*)) AS "_count", toFloat64(COUNT(*)) AS "_mass"
FROM (SELECT "_v", "_x" + 0.0e0 AS "_y", CASE WHEN ("_x" + 0.0e0) < "_middle" THEN FLOOR(("_spread" *
    1024.0e0) / nullIf(ABS(("_x" + 0.0e0) - "_middle") + "_spread", 0)) ELSE 2049.0e0 - FLOOR(("_spread" *
    1024.0e0) / nullIf(ABS(("_x" + 0.0e0) - "_middle") + "_spread", 0)) END AS "_b"
FROM (SELECT ? AS "_middle", ? AS "_spread", 0 AS "_v", "_x0" AS "_x"
FROM (SELECT CASE WHEN "cost" = "cost" THEN "cost" END AS "_x0"
FROM visits) AS "_rows") AS "_rows"
WHERE NOT ("_x" IS NULL)) AS "_rows"
GROUP BY "_v", "_b") AS "_rows") AS "_rows"
JOIN (SELECT 0 AS "_target", ? AS "_size", ? AS "_low", ? AS "_high" UNION ALL SELECT 1, ?, ?, ? UNION ALL
    SELECT 2, ?, ?, ? UNION ALL SELECT 3, ?, ?, ? UNION ALL SELECT 4, ?, ?, ? UNION ALL SELECT 5, ?, ?, ?
    UNION ALL SELECT 6, ?, ?, ? UNION ALL SELECT 7, ?, ?, ? UNION ALL SELECT 8, ?, ?, ? UNION ALL SELECT 9, ?,
    ?, ? UNION ALL SELECT 10, ?, ?, ? UNION ALL SELECT 11, ?, ?, ? UNION ALL SELECT 12, ?, ?, ? UNION ALL
    SELECT 13, ?, ?, ? UNION ALL SELECT 14, ?, ?, ? UNION ALL SELECT 15, ?, ?, ? UNION ALL SELECT 16, ?, ?, ?
    UNION ALL SELECT 17, ?, ?, ? UNION ALL SELECT 18, ?, ?, ? UNION ALL SELECT 19, ?, ?, ? UNION ALL SELECT
    20, ?, ?, ?) AS "_targets" ON "_n" = "_size"
WHERE ("_mass" > 0.0e0) AND (("_upto" - "_mass") <= "_high") AND ("_upto" >= "_low")
GROUP BY "_v", "_b") AS "_wanted" ON ("_rows"."_v" = "_wanted"."_v") AND ("_rows"."_b" = "_wanted"."_b")) AS
    "_rows"
GROUP BY "_v", "_b", "_y", "_before", "_bucket_n", "_bucket_whole") AS "_rows") AS "_rows"
JOIN (SELECT 0 AS "_target", ? AS "_size", ? AS "_low", ? AS "_high" UNION ALL SELECT 1, ?, ?, ? UNION ALL
    SELECT 2, ?, ?, ? UNION ALL SELECT 3, ?, ?, ? UNION ALL SELECT 4, ?, ?, ? UNION ALL SELECT 5, ?, ?, ?
    UNION ALL SELECT 6, ?, ?, ? UNION ALL SELECT 7, ?, ?, ? UNION ALL SELECT 8, ?, ?, ? UNION ALL SELECT 9, ?,
    ?, ? UNION ALL SELECT 10, ?, ?, ? UNION ALL SELECT 11, ?, ?, ? UNION ALL SELECT 12, ?, ?, ? UNION ALL
    SELECT 13, ?, ?, ? UNION ALL SELECT 14, ?, ?, ? UNION ALL SELECT 15, ?, ?, ? UNION ALL SELECT 16, ?, ?, ?
    UNION ALL SELECT 17, ?, ?, ? UNION ALL SELECT 18, ?, ?, ? UNION ALL SELECT 19, ?, ?, ? UNION ALL SELECT
    20, ?, ?, ?) AS "_targets" ON "_n" = "_size"
WHERE ("_mass" > 0.0e0) AND (("_upto" - "_mass") <= "_high") AND ("_upto" >= "_low")
GROUP BY "_v", "_target" LIMIT 100000001;

/* indb */ SELECT "_v", "_y", "_count", CASE WHEN "_place" = 1 THEN "_size" ELSE 0 END AS "_distinct"
FROM (SELECT "_v", "_y", "_count", sumOrNull("_distinct") OVER (PARTITION BY "_v") AS "_size", ROW_NUMBER()
    OVER (PARTITION BY "_v" ORDER BY "_count" DESC, "_y" NULLS FIRST) AS "_place"
FROM (SELECT "_v", "_count", "_distinct", "_lowest" AS "_y"
FROM (SELECT "_v", "_count", minOrNull("_y") AS "_lowest", COUNT(*) AS "_distinct"
FROM (SELECT "_v", "_b", "_y", toFloat64(COUNT(*)) AS "_count"
FROM (SELECT "_v", "_x" + 0.0e0 AS "_y", CASE WHEN ("_x" + 0.0e0) < "_middle" THEN FLOOR(("_spread" *
    1024.0e0) / nullIf(ABS(("_x" + 0.0e0) - "_middle") + "_spread", 0)) ELSE 2049.0e0 - FLOOR(("_spread" *
    1024.0e0) / nullIf(ABS(("_x" + 0.0e0) - "_middle") + "_spread", 0)) END AS "_b"
FROM (SELECT ? AS "_middle", ? AS "_spread", 0 AS "_v", "_x0" AS "_x"
FROM (SELECT CASE WHEN "cost" = "cost" THEN "cost" END AS "_x0"
FROM visits) AS "_rows") AS "_rows"
WHERE NOT ("_x" IS NULL)) AS "_rows"
GROUP BY "_v", "_b", "_y") AS "_rows"
GROUP BY "_v", "_count") AS "_rows") AS "_rows") AS "_rows"
WHERE "_place" = 1 LIMIT 100000001;

/* indb */ SELECT "_v", sumOrNull("_size") AS "_n", sumOrNull("_excess") AS "_net", sumOrNull("_signed" +
    ("_excess" * "_before")) AS "_sum", sumOrNull("_ties") AS "_tied", sumOrNull("_bits" * CASE WHEN "_before"
    >= 20 THEN 0.0e0 WHEN "_before" = 0 THEN 1.0e0 WHEN "_before" = 1 THEN 2.0e0 WHEN "_before" = 2 THEN 4.0e0
    WHEN "_before" = 3 THEN 8.0e0 WHEN "_before" = 4 THEN 16.0e0 WHEN "_before" = 5 THEN 32.0e0 WHEN "_before"
    = 6 THEN 64.0e0 WHEN "_before" = 7 THEN 128.0e0 WHEN "_before" = 8 THEN 256.0e0 WHEN "_before" = 9 THEN
    512.0e0 WHEN "_before" = 10 THEN 1024.0e0 WHEN "_before" = 11 THEN 2048.0e0 WHEN "_before" = 12 THEN
    4096.0e0 WHEN "_before" = 13 THEN 8192.0e0 WHEN "_before" = 14 THEN 16384.0e0 WHEN "_before" = 15 THEN
    32768.0e0 WHEN "_before" = 16 THEN 65536.0e0 WHEN "_before" = 17 THEN 131072.0e0 WHEN "_before" = 18 THEN
    262144.0e0 WHEN "_before" = 19 THEN 524288.0e0 END) AS "_pattern"
FROM (SELECT "_v", "_size", "_excess", "_signed", "_ties", "_bits", sumOrNull("_size") OVER (PARTITION BY "_v"
    ORDER BY "_b" NULLS FIRST) - "_size" AS "_before"
FROM (SELECT "_v", "_b", sumOrNull("_t") AS "_size", sumOrNull("_net") AS "_excess", sumOrNull("_net" *
    ("_last" - (("_t" - 1.0e0) * 0.5e0))) AS "_signed", sumOrNull(("_t" - 1.0e0) * "_t" * ("_t" + 1.0e0)) AS
    "_ties", sumOrNull(CASE WHEN ("_last" - 1.0e0) >= 20 THEN 0.0e0 WHEN ("_last" - 1.0e0) = 0 THEN 1.0e0 WHEN
    ("_last" - 1.0e0) = 1 THEN 2.0e0 WHEN ("_last" - 1.0e0) = 2 THEN 4.0e0 WHEN ("_last" - 1.0e0) = 3 THEN
    8.0e0 WHEN ("_last" - 1.0e0) = 4 THEN 16.0e0 WHEN ("_last" - 1.0e0) = 5 THEN 32.0e0 WHEN ("_last" - 1.0e0)
    = 6 THEN 64.0e0 WHEN ("_last" - 1.0e0) = 7 THEN 128.0e0 WHEN ("_last" - 1.0e0) = 8 THEN 256.0e0 WHEN
    ("_last" - 1.0e0) = 9 THEN 512.0e0 WHEN ("_last" - 1.0e0) = 10 THEN 1024.0e0 WHEN ("_last" - 1.0e0) = 11
    THEN 2048.0e0 WHEN ("_last" - 1.0e0) = 12 THEN 4096.0e0 WHEN ("_last" - 1.0e0) = 13 THEN 8192.0e0 WHEN
    ("_last" - 1.0e0) = 14 THEN 16384.0e0 WHEN ("_last" - 1.0e0) = 15 THEN 32768.0e0 WHEN ("_last" - 1.0e0) =
    16 THEN 65536.0e0 WHEN ("_last" - 1.0e0) = 17 THEN 131072.0e0 WHEN ("_last" - 1.0e0) = 18 THEN 262144.0e0
    WHEN ("_last" - 1.0e0) = 19 THEN 524288.0e0 END) AS "_bits"
FROM (SELECT "_v", "_b", "_t", "_net", sumOrNull("_t") OVER (PARTITION BY "_v", "_b" ORDER BY "_y" NULLS
    FIRST) AS "_last"
FROM (SELECT "_v", "_b", "_y", toFloat64(COUNT(*)) AS "_t", sumOrNull("_sign") AS "_net"
FROM (SELECT "_v", ABS("_x" - "_centre") AS "_y", CASE WHEN ABS("_x" - "_centre") < "_middle" THEN
    FLOOR(("_spread" * 1024.0e0) / nullIf(ABS(ABS("_x" - "_centre") - "_middle") + "_spread", 0)) ELSE
    2049.0e0 - FLOOR(("_spread" * 1024.0e0) / nullIf(ABS(ABS("_x" - "_centre") - "_middle") + "_spread", 0))
    END AS "_b", CASE WHEN "_x" > "_centre" THEN 1.0e0 ELSE (-1.0e0) END AS "_sign"
FROM (SELECT ? AS "_middle", ? AS "_spread", ? AS "_centre", 0 AS "_v", "_x0" AS "_x"
FROM (SELECT CASE WHEN "cost" = "cost" THEN "cost" END AS "_x0"
FROM visits) AS "_rows") AS "_rows"
WHERE "_x" <> "_centre") AS "_rows"
GROUP BY "_v", "_b", "_y") AS "_rows") AS "_rows"
GROUP BY "_v", "_b") AS "_rows") AS "_rows"
GROUP BY "_v" LIMIT 100000001;
