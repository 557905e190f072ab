CREATE OR REPLACE VIEW bi.counterparties AS
SELECT c.counterparty_id, c.name, c.lei, c.exposure, c.lgd, c.firm_id, w.name AS parent_name, w.date,
       coalesce(w.status, CASE WHEN c.firm_id IS NULL THEN 'no_parent' ELSE 'not_tracked' END) AS status,
       w.dd, w.pd, w.severity,
       CASE WHEN w.status IN ('ok', 'no_debt', 'unlisted') THEN 0 ELSE c.exposure END AS uncovered_exposure,
       coalesce(c.officer_email, w.officer_email) AS officer_email,
       w.edf, w.grade, w.edf_method, w.edf_stale
FROM kmv.counterparty_now c
LEFT JOIN kmv.watchlist_now w USING (firm_id);

COMMENT ON VIEW bi.counterparties IS
    'One row per borrower, with the score of its parent. The parent''s DD says nothing of guarantees.';
COMMENT ON COLUMN bi.counterparties.counterparty_id IS 'The bank''s own id for the borrower.';
COMMENT ON COLUMN bi.counterparties.name IS 'The borrower''s name.';
COMMENT ON COLUMN bi.counterparties.lei IS 'Its legal entity identifier.';
COMMENT ON COLUMN bi.counterparties.exposure IS 'The bank''s exposure to this borrower, in the bank''s reporting currency.';
COMMENT ON COLUMN bi.counterparties.firm_id IS 'Its parent among the firms, if it has one.';
COMMENT ON COLUMN bi.counterparties.parent_name IS 'The parent''s name.';
COMMENT ON COLUMN bi.counterparties.date IS 'The parent''s latest scored price date.';
COMMENT ON COLUMN bi.counterparties.status IS 'The parent''s status on the watch list, or no_parent, or not_tracked.';
COMMENT ON COLUMN bi.counterparties.uncovered_exposure IS 'The exposure if no current score covers it, else 0.';
COMMENT ON COLUMN bi.counterparties.edf IS 'The parent''s expected default frequency within a year.';
COMMENT ON COLUMN bi.counterparties.edf_method IS 'The parent''s, as on the watch list.';
