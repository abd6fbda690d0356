WITH RECURSIVE live(p, v) AS (
    SELECT p, v FROM var_used_at
    UNION
    SELECT e."from", l.v FROM live l JOIN cfg_edge e ON e."to" = l.p
    ANTI JOIN var_defined_at d ON d.v = l.v AND d.p = e."from"
), maybe_uninit(p, x) AS (
    SELECT p, x FROM path_moved_at_base
    UNION
    SELECT e."to", m.x FROM maybe_uninit m JOIN cfg_edge e ON e."from" = m.p
    ANTI JOIN path_assigned_at_base a ON a.x = m.x AND a.p = e."to"
), move_error AS (
    SELECT DISTINCT a.x, a.p FROM path_accessed_at_base a JOIN cfg_edge e ON e."to" = a.p
    JOIN maybe_uninit m ON m.p = e."from" AND m.x = a.x
)
SELECT 'live', count(*) FROM live
UNION ALL SELECT 'maybe_uninit', count(*) FROM maybe_uninit
UNION ALL SELECT 'move_error', count(*) FROM move_error;
