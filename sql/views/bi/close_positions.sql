CREATE OR REPLACE VIEW bi.close_positions AS
SELECT to_char(month_end, 'YYYY-MM') AS month, version, close_id,
       counterparty_id, firm_id, facility_id, name, firm_name, group_id, group_name, sector, country,
       status, coverage, exposure_date, currency, amount, fx_rate, fx_date, exposure,
       reporting_currency, edf, grade, edf_method, edf_source, edf_from, edf_stale, parent_edf, lgd,
       lgd_assumed, expected_loss, originated_on, maturity, model_edf, model_grade,
       lifetime_pd, origination_pd, p.significant_increase
FROM kmv.close_position p JOIN kmv.close USING (close_id);

COMMENT ON VIEW bi.close_positions IS
    'One row per close and borrower or facility. It never changes. A month that was closed again has the rows of each version: join to bi.closes on close_id, and keep those that are latest.';
COMMENT ON COLUMN bi.close_positions.lifetime_pd IS 'The chance of a default before the maturity. NULL without one.';
COMMENT ON COLUMN bi.close_positions.origination_pd IS 'The edf of the same firm on originated_on. NULL if it had none.';
COMMENT ON COLUMN bi.close_positions.significant_increase IS
    'True in default, or if edf has reached the bank''s multiple of origination_pd. It is an input to staging under IFRS 9, and neither a stage nor a provision.';
{% for column, meaning in [
    ("firm_id", "The firm that the borrower is, or belongs to."),
    ("name", "The borrower''s name."),
    ("status", "Its firm''s status on the watch list, or no_parent, or not_tracked."),
    ("exposure", "amount in reporting_currency. NULL if there is no exchange rate, so it is never added."),
    ("currency", "The currency of amount."),
    ("edf_method", "That of its firm, as on the watch list, or override."),
    ("edf", "The chance of a default within twelve months: 1 in default, and the last one known if edf_stale.")] %}
COMMENT ON COLUMN bi.close_positions.{{ column }} IS '{{ meaning }}';
{% endfor %}
