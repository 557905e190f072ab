CREATE OR REPLACE VIEW bi.firms AS
SELECT firm_id, name, sector, country, currency, is_financial, ticker, exposure, lgd,
       internal_rating, officer_email, tracked, listed, parent_id, reporting_currency, unconverted,
       isin, lei
FROM kmv.firm_now;

COMMENT ON VIEW bi.firms IS 'One row per firm, tracked or not. Join the other views to it on firm_id.';
COMMENT ON COLUMN bi.firms.country IS 'The firm''s country, as loaded.';
COMMENT ON COLUMN bi.firms.currency IS 'The currency of the share price. Money figures are in its major unit.';
COMMENT ON COLUMN bi.firms.is_financial IS 'Whether all its liabilities count towards the default point.';
COMMENT ON COLUMN bi.firms.ticker IS 'The symbol by which vendors know the firm today.';
COMMENT ON COLUMN bi.firms.tracked IS 'False once the firm has been removed. Its history stays.';
