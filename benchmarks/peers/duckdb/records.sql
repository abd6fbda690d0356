-- Call strings and access paths are lists, with the newest element last.
WITH RECURSIVE tainted(v, calls, path) AS (
    SELECT v, []::INTEGER[], []::INTEGER[] FROM source
    UNION (
        SELECT m."to", calls, path FROM tainted JOIN move m ON m."from" = v
        UNION ALL SELECT s.base, calls, list_append(path, s.field)
        FROM tainted JOIN store s ON s."from" = v WHERE len(path) < 3
        UNION ALL SELECT l."to", calls, array_pop_back(path)
        FROM tainted JOIN load l ON l.base = v AND l.field = path[-1]
        UNION ALL SELECT a.formal, list_append(calls, a.site), path
        FROM tainted JOIN argument a ON a.actual = v
        UNION ALL SELECT r."to", array_pop_back(calls), path
        FROM tainted JOIN result r ON r.returned = v AND r.site = calls[-1]
    )
)
SELECT 'tainted', count(*) FROM tainted
UNION ALL SELECT 'leak', count(*) FROM tainted JOIN sink USING (v) WHERE len(path) = 0;
