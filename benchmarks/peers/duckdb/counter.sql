-- Neither recursion can repeat a row, so UNION ALL is enough.
WITH RECURSIVE step(n, k, x, peak) AS (
    SELECT n, 0, n, n FROM range(1, 60000) t(n)
    UNION ALL
    SELECT n, k + 1, if(x % 2 = 0, x // 2, 3 * x + 1) AS next, greatest(peak, next)
    FROM step WHERE x > 1 AND (x % 2 = 0 OR x < 700000000)
), tick(n) AS (
    SELECT 0
    UNION ALL
    SELECT n + 1 FROM tick WHERE n < 1000000
)
SELECT 'step', count(*) FROM step UNION ALL SELECT 'tick', count(*) FROM tick;
