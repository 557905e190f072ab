CREATE OR REPLACE VIEW bi.watchlist AS
SELECT firm_id, name, date, status, dd, pd, severity, rank, sector, severity_since, threshold,
       market_leverage, exposure, officer_email, defaulted_on, run_id,
       sector_percentile, other_alerts, doubt, silenced_until,
       edf, grade, edf_method, edf_date, edf_stale, edf_inputs, edf_threshold, listed,
       expected_loss, reporting_currency, unconverted, parent_id, parent_edf, edf_from,
       isin, lei, override_grade, override_edf, override_until, edf_over_peers,
       undrawn, group_exposure, implied_rating, alert_causes
FROM kmv.watchlist_now
ORDER BY rank, firm_id;

COMMENT ON VIEW bi.watchlist IS 'One row per tracked firm: where it stands now, worst first.';
COMMENT ON COLUMN bi.watchlist.date IS 'The firm''s latest scored price date. For an unlisted firm, the day of its latest EDF.';
COMMENT ON COLUMN bi.watchlist.status IS
    'ok, or why dd is NULL: a status of dd_history, no_price, stale_price (over 7 days behind the other firms), suspended (trading has halted) or defaulted. A firm that is not listed has unlisted while it has a current EDF, and otherwise stale_statement or no_method.';
COMMENT ON COLUMN bi.watchlist.severity IS
    'ok, watch, warning or critical: the worse of what its dd and its edf give. A breach outlasts the loss of a score. NULL if unknown or defaulted.';
COMMENT ON COLUMN bi.watchlist.rank IS '1 for the lowest dd. NULL without a score.';
COMMENT ON COLUMN bi.watchlist.severity_since IS 'The day on which the severity last changed. NULL if no event gave it, as for a parent''s EDF.';
COMMENT ON COLUMN bi.watchlist.threshold IS 'The firm''s warning level of DD on that date. NULL for an unlisted firm.';
COMMENT ON COLUMN bi.watchlist.defaulted_on IS 'The day of its default. NULL again once that is cured.';
COMMENT ON COLUMN bi.watchlist.sector_percentile IS
    'The share of the sector''s other scored firms that have a lower dd, from 0 (the weakest) to 100. NULL without a score or a peer.';
COMMENT ON COLUMN bi.watchlist.other_alerts IS
    'The rules besides threshold under which the firm is in alert now: monthly_fall, yearly_fall, price_fall, lost_score, limit, parent, guarantor.';
COMMENT ON COLUMN bi.watchlist.doubt IS
    'The checks that found the data behind this score suspect or the shares illiquid. See bi.quality_findings. NULL if none did.';
COMMENT ON COLUMN bi.watchlist.silenced_until IS 'The last day of a silence that is in force.';
COMMENT ON COLUMN bi.watchlist.edf IS 'The expected default frequency within a year. 0.02 is 2%, and a firm in default has 1.';
COMMENT ON COLUMN bi.watchlist.edf_method IS '{{ edf.NAMES.values() | unique | join(", ") }}, parent (that of edf_from), rating (the bank''s own, else an agency''s) or defaulted. NULL if none fits.';
COMMENT ON COLUMN bi.watchlist.edf_date IS 'The day of its row in bi.edf_history, or of its default. NULL for a rating.';
COMMENT ON COLUMN bi.watchlist.edf_threshold IS 'The firm''s warning level of EDF on that date.';
COMMENT ON COLUMN bi.watchlist.edf_over_peers IS
    'Its edf over the median of the other live firms of its sector that have a current EDF. In a sector with under {{ least_peers }} such firms, or with no sector, the peers are the whole list. NULL without a current EDF or a peer.';
COMMENT ON COLUMN bi.watchlist.edf_from IS 'The parent whose EDF the firm takes, having none of its own.';
COMMENT ON COLUMN bi.watchlist.undrawn IS 'What is committed to it and its counterparties and not drawn, in reporting_currency.';
COMMENT ON COLUMN bi.watchlist.group_exposure IS 'The exposure to its whole group: the top firm and all below it, tracked or not.';
COMMENT ON COLUMN bi.watchlist.implied_rating IS 'The agencies'' rating whose long-run rate of default is nearest to edf. D in default.';
COMMENT ON COLUMN bi.watchlist.alert_causes IS 'The limits, parents and guarantors for which it is in alert.';
