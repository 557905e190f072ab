CREATE OR REPLACE VIEW bi.crisis_comparison AS
SELECT crisis, firm_id, dd_before, dd_during, dd_after, dd_trough, trough_date, recovered_on
FROM kmv.firm_crisis c
JOIN kmv.firm_key USING (firm_key)
JOIN kmv.head h ON c.from_run <= h.run_id AND (c.to_run IS NULL OR c.to_run > h.run_id);

COMMENT ON VIEW bi.crisis_comparison IS
    'One row per crisis and firm: its DD before, during and after. This uses hindsight.';
COMMENT ON COLUMN bi.crisis_comparison.dd_before IS 'The mean daily DD over the 365 days before the crisis.';
COMMENT ON COLUMN bi.crisis_comparison.dd_during IS 'The mean daily DD during the crisis.';
COMMENT ON COLUMN bi.crisis_comparison.dd_after IS 'The mean daily DD over the 365 days after the crisis.';
COMMENT ON COLUMN bi.crisis_comparison.dd_trough IS 'The lowest DD during the crisis.';
COMMENT ON COLUMN bi.crisis_comparison.trough_date IS 'The day of that low.';
COMMENT ON COLUMN bi.crisis_comparison.recovered_on IS
    'The first day after the low with DD back at 80% of dd_before. NULL if there has been none, or if the firm has a default on record.';
