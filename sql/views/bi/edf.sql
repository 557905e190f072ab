CREATE OR REPLACE VIEW bi.edf AS
SELECT r.firm_id, r.name, r.sector, r.date, r.dd, r.horizon, r.edf, r.edf_low, r.edf_high,
       r.edf_version, s.model, s.looks_ahead, s.run_id
FROM kmv.study_edf r
JOIN kmv.study s ON s.study = 'edf';

COMMENT ON VIEW bi.edf IS
    'One row per firm and horizon: its expected default frequency on the day of the study. From `kmv study edf`; if it is empty, see bi.studies.';
COMMENT ON COLUMN bi.edf.horizon IS 'In years, from 1 to 5, or those that the bank''s table has.';
COMMENT ON COLUMN bi.edf.edf IS 'The calibrated probability of default within the horizon. 0.02 is 2%.';
COMMENT ON COLUMN bi.edf.edf_low IS 'NULL, as a model gives no interval.';
COMMENT ON COLUMN bi.edf.edf_high IS 'NULL, likewise.';
COMMENT ON COLUMN bi.edf.edf_version IS 'The version of the EDF model, or of the bank''s table.';
COMMENT ON COLUMN bi.edf.run_id IS 'The run whose figures the study read. See bi.studies.';
