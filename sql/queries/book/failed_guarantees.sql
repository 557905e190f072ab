-- The book is read only if some firm in default guarantees a loan.
WITH failed AS MATERIALIZED (
    SELECT firm_id FROM kmv.defaults_in_force(:load_id) d JOIN kmv.firm_key USING (firm_key)
    WHERE d.date <= :through AND coalesce(cured_on > :day, true)
)
SELECT DISTINCT firm_id, guarantor_id FROM kmv.exposures_on(:id, :day)
WHERE EXISTS (SELECT FROM failed)
  AND EXISTS (SELECT FROM kmv.exposure_span WHERE to_run IS NULL AND to_date > :day
              AND guarantor_id IN (TABLE failed))
  AND guarantor_id IN (TABLE failed) AND firm_id <> guarantor_id AND amount + undrawn_amount > 0
ORDER BY 1, 2
