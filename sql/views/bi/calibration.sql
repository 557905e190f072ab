CREATE OR REPLACE VIEW bi.calibration AS
SELECT r.model, r.looks_ahead, r.sample, r.fitted_to, r.band, r.dd, r.observations, r.firms,
       r.defaults, r.default_rate, r.default_rate_low, r.default_rate_high, r.pd, r.edf, s.run_id
FROM kmv.study_calibration r
JOIN kmv.study s ON s.study = 'calibration';

COMMENT ON VIEW bi.calibration IS
    'One row per profile and band of DD: the one-year default rate that followed, beside pd and edf. From `kmv study calibration`; if it is empty, see bi.studies.';
COMMENT ON COLUMN bi.calibration.sample IS 'all.';
COMMENT ON COLUMN bi.calibration.fitted_to IS 'NULL, as the study fits nothing.';
COMMENT ON COLUMN bi.calibration.band IS 'The band of DD.';
COMMENT ON COLUMN bi.calibration.dd IS 'The mean DD in the band.';
COMMENT ON COLUMN bi.calibration.observations IS 'How many firm-dates were followed for a whole year.';
COMMENT ON COLUMN bi.calibration.firms IS 'How many firms they come from.';
COMMENT ON COLUMN bi.calibration.defaults IS 'How many of those failed within the year.';
COMMENT ON COLUMN bi.calibration.default_rate IS 'The share of observations that a default followed within a year.';
COMMENT ON COLUMN bi.calibration.default_rate_low IS 'The lower end of a 95% interval that takes each firm as one piece of evidence.';
COMMENT ON COLUMN bi.calibration.default_rate_high IS 'The upper end of that interval.';
COMMENT ON COLUMN bi.calibration.pd IS 'The mean risk-neutral pd.';
COMMENT ON COLUMN bi.calibration.edf IS 'The mean one-year EDF of the nightly job.';
COMMENT ON COLUMN bi.calibration.run_id IS 'The run whose figures the study read. See bi.studies.';
