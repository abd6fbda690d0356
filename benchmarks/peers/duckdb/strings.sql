CREATE TABLE scope AS WITH RECURSIVE scope(scope, qualified, mangled) AS (
    SELECT scope, name, strlen(name) || name FROM top
    UNION ALL
    SELECT n.scope, qualified || '::' || name, mangled || strlen(name) || name
    FROM scope p JOIN nested n ON n.parent = p.scope
) FROM scope;

CREATE TABLE linked AS SELECT DISTINCT
    qualified || '::' || name || '(' || parameters || ')' AS signature,
    '_ZN' || mangled || strlen(name) || name || 'E' || parameters AS mangled
FROM scope JOIN method USING (scope);

SELECT 'linked', count(*) FROM linked
UNION ALL SELECT 'property', count(DISTINCT qualified || '.' || g.name[4:])
FROM method g JOIN method s ON s.scope = g.scope AND s.name = 'set' || g.name[4:]
JOIN scope ON scope.scope = g.scope WHERE starts_with(g.name, 'get')
UNION ALL SELECT 'flagged', count(DISTINCT (signature, word))
FROM linked JOIN suspect ON contains(signature, word)
UNION ALL SELECT 'test', count(DISTINCT signature)
FROM linked WHERE regexp_full_match(signature, '.*::(test|check)[A-Z][A-Za-z]*[(].*');
