CREATE OR REPLACE VIEW bi.positions AS
SELECT as_of, counterparty_id, firm_id, facility_id, name, firm_name, group_id, group_name, sector, country,
       status, coverage, exposure_date, currency, amount, fx_rate, fx_date, exposure,
       reporting_currency, edf, grade, edf_method, edf_source, edf_from, edf_stale, parent_edf, lgd,
       lgd_assumed, expected_loss, originated_on, maturity, model_edf, model_grade
FROM kmv.positions((SELECT run_id FROM kmv.head), (SELECT as_of FROM kmv.head)),
     (SELECT h.as_of, reporting_currency FROM kmv.head h JOIN kmv.run USING (run_id)) r;

COMMENT ON VIEW bi.positions IS 'One row per borrower or facility: the whole book as it stands now.';
COMMENT ON COLUMN bi.positions.as_of IS 'The day of the figures.';
{% for column, meaning in [
    ("firm_id", "The firm that the borrower is, or belongs to."),
    ("name", "The borrower''s name."),
    ("status", "Its firm''s status on the watch list, or no_parent, or not_tracked."),
    ("exposure", "amount in reporting_currency. NULL if there is no exchange rate, so it is never added."),
    ("currency", "The currency of amount."),
    ("edf_method", "That of its firm, as on the watch list, or override."),
    ("edf", "The chance of a default within twelve months: 1 in default, and the last one known if edf_stale.")] %}
COMMENT ON COLUMN bi.positions.{{ column }} IS '{{ meaning }}';
{% endfor %}
