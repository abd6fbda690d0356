WITH RECURSIVE same(x, y) AS (
    SELECT a.y, b.y FROM edge a JOIN edge b ON a.x = b.x WHERE a.y != b.y
    UNION
    SELECT a.y, b.y FROM same s JOIN edge a ON s.x = a.x JOIN edge b ON s.y = b.x
)
SELECT 'same', count(*) FROM same;
