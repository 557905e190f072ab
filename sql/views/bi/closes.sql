CREATE OR REPLACE VIEW bi.closes AS
SELECT to_char(month_end, 'YYYY-MM') AS month, version, close_id,
       version = max(version) OVER (PARTITION BY month_end) AS latest, late, month_end, closed_at,
       closed_by, reason, reporting_currency, t.*, compared_with, default_lgd, significant_increase,
       model, model_version, edf_version, run_id
FROM kmv.close c, LATERAL (
    SELECT count(*) AS positions, coalesce(sum(exposure::numeric), 0)::float8 AS exposure,
           {%- for kind in ["scored", "defaulted", "unscored"] %}
           coalesce(sum(exposure::numeric) FILTER (WHERE coverage = '{{ kind }}'), 0)::float8 AS {{ kind }}_exposure,
           {%- endfor %}
           count(*) - count(exposure) AS unconverted_positions,
           coalesce(sum(expected_loss::numeric), 0)::float8 AS expected_loss
    FROM kmv.close_position WHERE close_id = c.close_id
) t
ORDER BY month_end, version;

COMMENT ON VIEW bi.closes IS 'One row per version of each closed month, with its totals.';
COMMENT ON COLUMN bi.closes.latest IS 'False once the month has been closed again.';
COMMENT ON COLUMN bi.closes.late IS 'True if the month was first closed when the figures had reached the end of the next.';
COMMENT ON COLUMN bi.closes.month_end IS 'The day of its positions, rates and EDFs.';
COMMENT ON COLUMN bi.closes.closed_at IS 'When it was closed. It has the corrections that were published by then.';
COMMENT ON COLUMN bi.closes.closed_by IS 'Who closed it.';
COMMENT ON COLUMN bi.closes.reason IS 'The reason that was given.';
COMMENT ON COLUMN bi.closes.positions IS 'Its rows in bi.close_positions.';
COMMENT ON COLUMN bi.closes.exposure IS 'The book: the sum of the next three columns.';
COMMENT ON COLUMN bi.closes.scored_exposure IS 'The exposure that has an EDF, and is not in default.';
COMMENT ON COLUMN bi.closes.defaulted_exposure IS 'The exposure in default.';
COMMENT ON COLUMN bi.closes.unscored_exposure IS 'The exposure with no EDF, and so no expected loss.';
COMMENT ON COLUMN bi.closes.unconverted_positions IS 'How many positions had no exchange rate. They are in no sum.';
COMMENT ON COLUMN bi.closes.compared_with IS 'The close_id from which bi.close_changes measures.';
COMMENT ON COLUMN bi.closes.default_lgd IS 'The LGD of a position that had none.';
COMMENT ON COLUMN bi.closes.significant_increase IS 'The multiple of the PD at origination that counted as significant.';
COMMENT ON COLUMN bi.closes.edf_version IS 'The version of the EDF model, and of the bank''s table if it had one.';
COMMENT ON COLUMN bi.closes.run_id IS 'The run whose figures were frozen.';
