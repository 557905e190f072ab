-- Work out again on which days each exposure holds, for the borrowers whose rows may have changed.
WITH touched AS MATERIALIZED (
    SELECT coalesce(counterparty_id, firm_id) AS borrower FROM kmv.exposures_versions(:load_id)
    WHERE load_id > :last_load
    UNION
    SELECT coalesce(counterparty_id, firm_id)
    FROM kmv.exposures_retracted(ARRAY(SELECT load_id FROM kmv.retraction))
), given AS (
    SELECT e.*, CASE WHEN counterparty_id IS NULL THEN firm_id END AS own_firm, l.columns
    FROM kmv.exposures_in_force(:load_id) e JOIN kmv.load l USING (load_id)
    WHERE coalesce(counterparty_id, firm_id) IN (SELECT * FROM touched)
), held AS (
    -- A column that a file lacks is kept from the row before. So is a currency or a firm that is
    -- left empty. The greatest array is the one with the latest date.
    SELECT counterparty_id,
           (max(ARRAY[to_char(date, 'YYYYMMDD'), firm_id]) FILTER (WHERE firm_id IS NOT NULL) OVER so_far)[2]
               AS firm_id,
           facility_id, date AS from_date, lead(date, 1, 'infinity') OVER so_far AS to_date, exposure AS amount,
           (max(ARRAY[to_char(date, 'YYYYMMDD'), currency]) FILTER (WHERE currency IS NOT NULL) OVER so_far)[2]
               AS currency,
           (max(ARRAY[date - DATE '1900-01-01', lgd])
               FILTER (WHERE lgd IS NOT NULL OR columns LIKE '%lgd%') OVER so_far)[2] AS lgd,
           (max(ARRAY[date, originated_on])
               FILTER (WHERE originated_on IS NOT NULL OR columns LIKE '%originated_on%') OVER so_far)[2]
               AS originated_on,
           (max(ARRAY[date, maturity])
               FILTER (WHERE maturity IS NOT NULL OR columns LIKE '%maturity%') OVER so_far)[2] AS maturity
    FROM given
    WINDOW so_far AS (PARTITION BY counterparty_id, own_firm, facility_id ORDER BY date, load_id
                      ROWS UNBOUNDED PRECEDING)
), compared AS MATERIALIZED (
    SELECT fresh.*, place
    FROM (SELECT *, CAST(held AS text) AS cells FROM held WHERE to_date > from_date) fresh
    FULL JOIN (SELECT ctid AS place, CAST(ROW(counterparty_id, firm_id, facility_id, from_date, to_date, amount,
                                              currency, lgd, originated_on, maturity) AS text) AS cells
               FROM kmv.exposure_span
               WHERE to_run IS NULL AND coalesce(counterparty_id, firm_id) IN (SELECT * FROM touched)) stored
        USING (cells)
    WHERE place IS NULL OR from_date IS NULL
), closed AS (
    UPDATE kmv.exposure_span SET to_run = :id WHERE ctid = ANY(ARRAY(SELECT place FROM compared))
)
INSERT INTO kmv.exposure_span
SELECT counterparty_id, firm_id, facility_id, from_date, to_date, amount, currency, lgd, originated_on,
       maturity, :id
FROM compared WHERE place IS NULL
