{% import "macros/positions.sql" as position with context %}
CREATE OR REPLACE VIEW bi.close_positions AS
SELECT to_char(month_end, 'YYYY-MM') AS month, version, close_id,
       {{ position.columns() }},
       lifetime_pd, origination_pd, p.significant_increase, {{ position.whole_exposure() }},
       stage, stage_reason, ecl, tail_contribution, risk_weight
FROM kmv.close_position p JOIN kmv.close USING (close_id);

COMMENT ON VIEW bi.close_positions IS
    'One row per close and borrower or facility. It never changes. A month that was closed again has the rows of each version: join to bi.closes on close_id, and keep those that are latest.';
COMMENT ON COLUMN bi.close_positions.lifetime_pd IS 'The chance of a default before the maturity. NULL without one.';
COMMENT ON COLUMN bi.close_positions.origination_pd IS 'The edf that it took on originated_on, or else on the position''s first day in the book. NULL if it had none.';
COMMENT ON COLUMN bi.close_positions.significant_increase IS
    'True in default, or if the PD over the remaining life has risen significantly since origination. NULL with no origination_pd.';
COMMENT ON COLUMN bi.close_positions.stage IS '1, 2 or 3 under IFRS 9. NULL with no score, or no money out.';
COMMENT ON COLUMN bi.close_positions.stage_reason IS 'Why it is in that stage, or why it is not provided for.';
COMMENT ON COLUMN bi.close_positions.ecl IS 'The expected credit loss, discounted. NULL if it is not provided for.';
COMMENT ON COLUMN bi.close_positions.tail_contribution IS 'Its part of the close''s shortfall_999. The parts sum to that.';
COMMENT ON COLUMN bi.close_positions.risk_weight IS 'The IRB risk weight for corporates, as a share of ead. It is a yardstick, and no regulatory figure.';
{{ position.comments("bi.close_positions") }}
