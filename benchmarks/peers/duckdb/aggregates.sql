CREATE TABLE metrics AS
SELECT f, file, count(*) AS size, sum(cost) AS cost, max(line) - min(line) AS span
FROM function JOIN instruction USING (f) GROUP BY f, file;

WITH callees AS (
    SELECT caller AS f, sum(cost) AS more
    FROM (SELECT DISTINCT * FROM call) JOIN metrics ON f = callee WHERE size < 40 GROUP BY caller
), compared AS (
    SELECT
        cost + coalesce(more, 0) AS inlined,
        inlined * count(*) OVER same_file > 2 * sum(inlined) OVER same_file AS hot,
        rank() OVER (same_file ORDER BY size DESC) <= 10 AS among_largest,
        span = max(span) OVER same_file AS longest
    FROM metrics LEFT JOIN callees USING (f) WINDOW same_file AS (PARTITION BY file)
)
UNPIVOT (SELECT count_if(COLUMNS(* EXCLUDE inlined)) FROM compared) ON COLUMNS(*);
