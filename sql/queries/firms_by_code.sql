-- The firm with this id, or else those with this ISIN or LEI.
WITH firm AS (
    SELECT firm_id, upper(translate(isin, ' -', '')) AS isin, upper(translate(lei, ' -', '')) AS lei
    FROM kmv.head h, kmv.firms_in_force(h.load_id) JOIN kmv.firm_key USING (firm_key)
)
SELECT coalesce((SELECT array_agg(firm_id) FROM firm WHERE firm_id = :code),
                (SELECT array_agg(firm_id ORDER BY firm_id) FROM firm WHERE upper(:code) IN (isin, lei)))
