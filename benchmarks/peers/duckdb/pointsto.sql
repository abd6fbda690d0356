CREATE TABLE assign AS
FROM A
UNION SELECT f.v, a.v FROM IE0 JOIN formal f USING (m) JOIN actual a USING (i, n)
UNION SELECT d.v, s.v FROM IE0 JOIN Mret s USING (m) JOIN Iret d USING (i)
UNION SELECT d.v, s.v FROM IE0 JOIN Mthr s USING (m) JOIN Ithr d USING (i);

CREATE TABLE fits AS SELECT DISTINCT "aT".super AS t, h FROM "aT" JOIN hT ON hT.t = "aT".sub;

-- SQL has no mutual recursion, so one table holds both relations: vP's rows have the field -1.
-- `fact` is the last round's rows, and `recurring.fact` is all of them.
WITH RECURSIVE fact(x, f, h) AS (
    SELECT v, -1, h FROM vP0
    UNION (
        WITH vP AS (SELECT x AS v, h FROM recurring.fact WHERE f = -1),
            hP AS (FROM recurring.fact WHERE f != -1),
            new_vP AS (SELECT x AS v, h FROM fact WHERE f = -1),
            new_hP AS (FROM fact WHERE f != -1),
            offered(v, h) AS (
                SELECT a.dest, p.h FROM new_vP p JOIN assign a ON a.source = p.v
                UNION SELECT L.dest, q.h
                FROM L JOIN new_vP p ON p.v = L.base JOIN hP q ON q.x = p.h AND q.f = L.f
                UNION SELECT L.dest, q.h
                FROM L JOIN vP p ON p.v = L.base JOIN new_hP q ON q.x = p.h AND q.f = L.f
            )
        SELECT v, -1, h FROM offered JOIN vT USING (v) JOIN fits USING (t, h)
        UNION ALL SELECT b.h, S.f, p.h
        FROM S JOIN new_vP b ON b.v = S.base JOIN vP p ON p.v = S.source
        UNION ALL SELECT b.h, S.f, p.h
        FROM S JOIN vP b ON b.v = S.base JOIN new_vP p ON p.v = S.source
    )
)
SELECT if(f = -1, 'vP', 'hP') AS relation, count(*) FROM fact GROUP BY relation;
