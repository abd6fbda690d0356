WITH RECURSIVE path(x, y) AS (
    FROM edge
    UNION
    SELECT p.x, e.y FROM path p JOIN edge e ON p.y = e.x
)
SELECT 'path', count(*) FROM path;
