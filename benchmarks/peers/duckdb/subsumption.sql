WITH RECURSIVE distance(target, block, cost) USING KEY (target, block, min(cost)) AS (
    SELECT block, block, 0 FROM target
    UNION
    SELECT d.target, f."from", d.cost + f.cost FROM distance d JOIN flow f ON f."to" = d.block
), widest(v, low, high) USING KEY (v, low, max(high)) AS (
    FROM bounds
    UNION
    SELECT a."to", least(low + k, 255), least(high + k, 255)
    FROM widest JOIN "add" a ON a."from" = v
), outermost AS (
    -- A key can only keep the best in a total order, so the rest are dropped afterwards.
    FROM widest QUALIFY high > coalesce(max(high) OVER (
        PARTITION BY v ORDER BY low ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    ), -1)
)
SELECT 'distance', count(*) FROM distance
UNION ALL SELECT 'near', count(*) FROM distance WHERE cost < 200
UNION ALL SELECT 'interval', count(*) FROM outermost;
