CREATE OR REPLACE VIEW bi.stress_summary AS
SELECT r.scenario, r.sector, r.firms, r.dd, r.dd_stressed, r.breaches, r.breaches_stressed,
       r.exposure, r.expected_loss, r.expected_loss_stressed, s.model, s.looks_ahead, s.run_id,
       r.reporting_currency
FROM kmv.study_stress_summary r
JOIN kmv.study s ON s.study = 'stress';

COMMENT ON VIEW bi.stress_summary IS
    'One row per scenario and sector. From `kmv study stress`; if it is empty, see bi.studies.';
COMMENT ON COLUMN bi.stress_summary.scenario IS 'The name of a shock, or of a past crisis that is replayed.';
COMMENT ON COLUMN bi.stress_summary.sector IS 'A sector, or All for every firm.';
COMMENT ON COLUMN bi.stress_summary.firms IS 'How many of its firms have a DD.';
COMMENT ON COLUMN bi.stress_summary.dd IS 'Their mean DD.';
COMMENT ON COLUMN bi.stress_summary.dd_stressed IS 'Their mean DD under the scenario.';
COMMENT ON COLUMN bi.stress_summary.breaches IS 'How many are below their warning level.';
COMMENT ON COLUMN bi.stress_summary.breaches_stressed IS 'How many are, under the scenario.';
COMMENT ON COLUMN bi.stress_summary.exposure IS 'All its exposure, with a DD or not. That of All is the whole book.';
COMMENT ON COLUMN bi.stress_summary.expected_loss IS 'Exposure * lgd * one-year edf. NULL without an exposure or an EDF.';
COMMENT ON COLUMN bi.stress_summary.expected_loss_stressed IS 'The same under the scenario, with any new loan added to the exposure.';
COMMENT ON COLUMN bi.stress_summary.run_id IS 'The run whose figures the study read. See bi.studies.';
