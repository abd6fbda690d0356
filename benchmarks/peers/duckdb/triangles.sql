CREATE TABLE triangle AS WITH edge AS MATERIALIZED (SELECT DISTINCT * FROM main.edge)
SELECT a.x, a.y, b.y AS z
FROM edge a JOIN edge b ON a.y = b.x JOIN edge c ON c.x = a.x AND c.y = b.y;
SELECT 'triangle', count(*) FROM triangle;
