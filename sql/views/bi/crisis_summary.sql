CREATE OR REPLACE VIEW bi.crisis_summary AS
SELECT crisis, sector, firms, dd_before, dd_during, dd_after, firms_after, dd_change, dd_trough,
       recovered
FROM kmv.crisis_summary;

COMMENT ON VIEW bi.crisis_summary IS
    'One row per crisis and sector: means of crisis_comparison over the firms with a DD both before and during.';
COMMENT ON COLUMN bi.crisis_summary.sector IS 'The sector, or All.';
COMMENT ON COLUMN bi.crisis_summary.firms IS 'How many firms have a DD both before and during.';
COMMENT ON COLUMN bi.crisis_summary.dd_before IS 'Their mean DD before.';
COMMENT ON COLUMN bi.crisis_summary.dd_during IS 'Their mean DD during.';
COMMENT ON COLUMN bi.crisis_summary.dd_after IS 'The mean DD after, of those that still have one. A failed firm counts only while it still trades.';
COMMENT ON COLUMN bi.crisis_summary.firms_after IS 'How many of them still have a DD after.';
COMMENT ON COLUMN bi.crisis_summary.dd_change IS 'dd_during less dd_before.';
COMMENT ON COLUMN bi.crisis_summary.dd_trough IS 'The mean of their lows.';
COMMENT ON COLUMN bi.crisis_summary.recovered IS 'How many of them have recovered. A firm with a default on record never has.';
