CREATE OR REPLACE VIEW bi.edf_maps AS
SELECT edf_version, horizon, dd, edf, edf_low, edf_high, firm_years, defaults, source, fitted_to,
       edf_version IN (SELECT edf_version FROM kmv.study_edf) AS in_use,
       run_id
FROM kmv.edf_map;

COMMENT ON VIEW bi.edf_maps IS 'One row per point of every table from DD to EDF that the bank has used. Between points, ln(edf) is linear; beyond the ends it is flat.';
COMMENT ON COLUMN bi.edf_maps.edf_version IS 'A digest of the map''s values.';
COMMENT ON COLUMN bi.edf_maps.horizon IS 'In years.';
COMMENT ON COLUMN bi.edf_maps.edf IS 'The probability of default within the horizon, at this DD. 0.02 is 2%.';
COMMENT ON COLUMN bi.edf_maps.edf_low IS 'The lower end of a 95% interval for the long-run rate. NULL for the bank''s own table.';
COMMENT ON COLUMN bi.edf_maps.edf_high IS 'The upper end of that interval.';
COMMENT ON COLUMN bi.edf_maps.firm_years IS 'For a fitted map: the firm-years seen near this DD.';
COMMENT ON COLUMN bi.edf_maps.defaults IS 'For a fitted map: the defaults that this horizon rests on.';
COMMENT ON COLUMN bi.edf_maps.source IS 'The file of the bank''s table, or the profile that the map was fitted on.';
COMMENT ON COLUMN bi.edf_maps.fitted_to IS 'For a fitted map: the last day whose scores and defaults it saw.';
COMMENT ON COLUMN bi.edf_maps.in_use IS 'Whether bi.edf comes from this map.';
COMMENT ON COLUMN bi.edf_maps.run_id IS 'The run that first used it.';
