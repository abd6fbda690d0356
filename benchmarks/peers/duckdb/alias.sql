-- SQL has no mutual recursion, so one table holds the three relations under a tag.
-- `fact` is the last round's rows, and `recurring.fact` is all of them.
CREATE TYPE tag AS ENUM ('flows', 'same_value', 'same_cell');
CREATE TABLE variable AS SELECT "to" AS x FROM assign UNION SELECT "from" FROM assign;

WITH RECURSIVE fact(r, x, y) AS (
    (
        SELECT 'flows'::tag, * FROM assign
        UNION SELECT 'flows'::tag, x, x FROM variable
        UNION SELECT 'same_cell'::tag, x, x FROM variable
    ) UNION (
        WITH flows AS (SELECT x, y FROM recurring.fact WHERE r = 'flows'),
            cells AS (SELECT x, y FROM recurring.fact WHERE r = 'same_cell'),
            new_flows AS (SELECT x, y FROM fact WHERE r = 'flows'),
            new_cells AS (SELECT x, y FROM fact WHERE r = 'same_cell'),
            -- Both rules for same_value are symmetric, so half of the cases give the rest.
            step AS (
                FROM new_flows
                UNION SELECT c.y, f.y FROM new_flows f JOIN cells c ON f.x = c.x
                UNION SELECT c.y, f.y FROM flows f JOIN new_cells c ON f.x = c.x
            ),
            half AS (SELECT DISTINCT s.y AS x, f.y FROM step s JOIN flows f ON s.x = f.x)
        SELECT 'flows'::tag, a."to", c.y FROM assign a JOIN new_cells c ON a."from" = c.x
        UNION ALL SELECT 'flows'::tag, a.x, b.y FROM new_flows a JOIN flows b ON a.y = b.x
        UNION ALL SELECT 'flows'::tag, a.x, b.y FROM flows a JOIN new_flows b ON a.y = b.x
        UNION ALL SELECT 'same_value'::tag, x, y FROM half
        UNION ALL SELECT 'same_value'::tag, y, x FROM half
        UNION ALL SELECT 'same_cell'::tag, a.cell, b.cell
        FROM fact v JOIN deref a ON v.x = a.pointer JOIN deref b ON v.y = b.pointer
        WHERE v.r = 'same_value'
    )
)
SELECT r, count(*) FROM fact GROUP BY r;
