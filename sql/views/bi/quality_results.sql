CREATE OR REPLACE VIEW bi.quality_results AS
SELECT run_id, dataset, check_name, rows_checked, rows_failed FROM kmv.quality_result;

COMMENT ON VIEW bi.quality_results IS
    'One row per run, data set and check that had a row to look at. Failed runs too.';
COMMENT ON COLUMN bi.quality_results.run_id IS 'The run that checked. See bi.runs.';
COMMENT ON COLUMN bi.quality_results.dataset IS
    'An input such as prices, or a part of the output: scores, markets or coverage.';
COMMENT ON COLUMN bi.quality_results.check_name IS 'The check.';
COMMENT ON COLUMN bi.quality_results.rows_checked IS
    'The rows that had what the check reads. One that compares a row with its neighbours also counts the stored rows that it read again.';
COMMENT ON COLUMN bi.quality_results.rows_failed IS
    'How many of those failed it. A row that fails several checks counts under each.';
