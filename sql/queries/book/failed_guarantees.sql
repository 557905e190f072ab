-- The live loans whose guarantor is long overdue, or in default by itself or through its parent.
-- The book is read only if some loan has a guarantor, and some firm may have failed.
WITH failed AS MATERIALIZED (
    SELECT firm_id, edf_from FROM kmv.edf_in_use(:id, :day)
    WHERE grade_in_use = 'defaulted'
      AND EXISTS (SELECT FROM kmv.exposure_span WHERE to_run IS NULL AND to_date > :day AND guarantor_id IS NOT NULL)
      AND EXISTS (SELECT FROM kmv.defaults_in_force(:load_id))
)
SELECT e.firm_id, name, facility_id, guarantor_id, currency, amount + undrawn_amount AS amount,
       CASE WHEN failed.firm_id IS NULL THEN 'is over ' || :days || ' days past due'
            WHEN edf_from IS NULL THEN 'is in default' ELSE 'is in default through its parent' END AS failure
FROM kmv.exposures_on(:id, :day) e LEFT JOIN failed ON failed.firm_id = guarantor_id
WHERE EXISTS (SELECT FROM kmv.exposure_span WHERE to_run IS NULL AND to_date > :day
              AND (guarantor_id IN (SELECT firm_id FROM failed) OR days_past_due > :days))
  AND (failed.firm_id IS NOT NULL OR guarantor_late)
  AND e.firm_id IS DISTINCT FROM guarantor_id AND amount + undrawn_amount > 0
ORDER BY amount + undrawn_amount DESC, name, facility_id
