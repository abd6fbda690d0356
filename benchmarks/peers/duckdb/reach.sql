WITH RECURSIVE reached(x) AS (
    FROM root
    UNION
    SELECT e.y FROM reached r JOIN edge e ON r.x = e.x
)
SELECT 'reached', count(*) FROM reached;
