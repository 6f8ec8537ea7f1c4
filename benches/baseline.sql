-- What an analyst would script in DuckDB in Centinela's place: keep every field of every distinct
-- call, then look for overlaps, impossible travel, stolen handsets and heavy days.

CREATE TABLE mast AS SELECT * FROM read_csv('cells.csv', types = {'cell': 'VARCHAR'});
CREATE TABLE stolen AS SELECT * FROM read_csv('stolen.csv', all_varchar = true);

CREATE TABLE cdr AS
SELECT DISTINCT
    id, type, direction, status, feature, imsi, device, cell, end_cell,
    CAST(epoch(CAST(start AS TIMESTAMPTZ)) AS BIGINT) AS began,
    CAST(duration AS INTEGER) AS seconds,
    CAST(charge AS DECIMAL(10, 2)) AS charge,
    CASE direction WHEN 'out' THEN caller ELSE callee END AS line,
    CASE direction WHEN 'out' THEN callee ELSE caller END AS peer
FROM read_csv('calls.csv', all_varchar = true);

CREATE MACRO dialled(type, direction, status, feature) AS
    (type, direction, status) = ('voice', 'out', 'answered') AND feature IS NULL;
CREATE MACRO km(lat1, lon1, lat2, lon2) AS 2 * 6371 * asin(sqrt(
    pow(sin(radians(lat2 - lat1) / 2), 2)
    + cos(radians(lat1)) * cos(radians(lat2)) * pow(sin(radians(lon2 - lon1) / 2), 2)));

CREATE TABLE alarm AS
SELECT line, began, CASE WHEN overlap > 5 THEN 'collision' ELSE 'velocity' END AS rule
FROM (
    SELECT line, began,
        CASE WHEN is_dialled THEN
            max(CASE WHEN is_dialled THEN began + seconds END)
                OVER (by_line ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) - began
        END AS overlap,
        began - lag(began + seconds) OVER by_line AS pause,
        lat, lon, range_m + lag(range_m) OVER by_line AS ranges,
        lag(lat) OVER by_line AS from_lat, lag(lon) OVER by_line AS from_lon
    FROM (SELECT *, dialled(type, direction, status, feature) AS is_dialled FROM cdr JOIN mast USING (cell))
    WINDOW by_line AS (PARTITION BY line ORDER BY began)
)
WHERE overlap > 5 OR km(from_lat, from_lon, lat, lon) - ranges / 1000 > greatest(50, pause / 3600 * 900)
UNION ALL
SELECT line, began, 'blacklist' FROM cdr WHERE device IN (SELECT device FROM stolen)
UNION ALL
SELECT line, min(began), 'usage' FROM cdr WHERE direction = 'out'
GROUP BY line, began // 86400 HAVING count(*) > 100 OR sum(charge) > 50;

CHECKPOINT;
