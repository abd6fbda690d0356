-- Each variable is labelled with the least member of its class, so no pairs are stored.
CREATE TABLE link(x, y) AS FROM assign UNION SELECT "from", "to" FROM assign;

CREATE TABLE class AS WITH RECURSIVE class(x, label) USING KEY (x, min(label)) AS (
    SELECT x, x FROM (
        SELECT x FROM link UNION SELECT pointer FROM address UNION SELECT cell FROM address
    )
    UNION (
        SELECT y, label FROM class JOIN link USING (x)
        UNION ALL SELECT cell, min(c.label) OVER (PARTITION BY p.label)
        FROM address JOIN recurring.class p ON p.x = pointer JOIN recurring.class c ON c.x = cell
    )
) FROM class;

SELECT 'same', sum(n * n) FROM (SELECT count(*) AS n FROM class GROUP BY label)
UNION ALL SELECT 'may_alias', count(DISTINCT (q.x, q.y))
FROM query q JOIN class a ON a.x = q.x JOIN class b ON b.x = q.y AND b.label = a.label
UNION ALL SELECT 'shared', count(*)
FROM class WHERE label IN (SELECT label FROM class JOIN escapes USING (x));
