CREATE OR REPLACE VIEW bi.watchlist AS
SELECT firm_id, name, date, status, dd, pd, severity, rank, sector, severity_since, threshold,
       market_leverage, exposure, officer_email, defaulted_on, run_id,
       sector_percentile, other_alerts, doubt, silenced_until
FROM kmv.watchlist_now
ORDER BY rank, firm_id;

COMMENT ON VIEW bi.watchlist IS 'One row per tracked firm: where it stands now, worst first.';
COMMENT ON COLUMN bi.watchlist.date IS 'The firm''s latest scored price date.';
COMMENT ON COLUMN bi.watchlist.status IS
    'ok, or why dd is NULL: a status of dd_history, no_price, stale_price (over 7 days behind the other firms), suspended (trading has halted) or defaulted.';
COMMENT ON COLUMN bi.watchlist.severity IS
    'ok, watch, warning or critical. A breach outlasts the loss of a score. NULL if unknown or defaulted.';
COMMENT ON COLUMN bi.watchlist.rank IS '1 for the lowest dd. NULL without a score.';
COMMENT ON COLUMN bi.watchlist.severity_since IS 'The day on which the severity last changed.';
COMMENT ON COLUMN bi.watchlist.threshold IS 'The firm''s warning level on that date.';
COMMENT ON COLUMN bi.watchlist.defaulted_on IS 'The day of its default. NULL again once that is cured.';
COMMENT ON COLUMN bi.watchlist.sector_percentile IS
    'The share of the sector''s other scored firms that have a lower dd, from 0 (the weakest) to 100. NULL without a score or a peer.';
COMMENT ON COLUMN bi.watchlist.other_alerts IS
    'The rules besides threshold under which the firm is in alert now: monthly_fall, yearly_fall, price_fall, lost_score.';
COMMENT ON COLUMN bi.watchlist.doubt IS
    'The checks that found the data behind this score suspect or the shares illiquid. See bi.quality_findings. NULL if none did.';
COMMENT ON COLUMN bi.watchlist.silenced_until IS 'The last day of a silence that is in force.';
