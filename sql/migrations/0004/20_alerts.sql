-- Every firm has levels of EDF. An unlisted firm's move out of the columns for DD, and a listed
-- firm gets its own from the next run.
ALTER TABLE kmv.alert_policy
    ADD edf_watch double precision, ADD edf_warning double precision, ADD edf_critical double precision,
    ALTER watch DROP NOT NULL, ALTER warning DROP NOT NULL, ALTER critical DROP NOT NULL;
UPDATE kmv.alert_policy
SET edf_watch = watch, edf_warning = warning, edf_critical = critical, watch = NULL, warning = NULL, critical = NULL
WHERE on_edf;

-- The level of EDF that was crossed, and the severity that each figure alone gives.
ALTER TABLE kmv.alert ADD edf_threshold double precision, ADD dd_severity text, ADD edf_severity text;
UPDATE kmv.alert
SET edf_threshold = CASE WHEN dd IS NULL THEN threshold END,
    dd_severity = CASE WHEN dd IS NULL THEN 'ok' ELSE severity END,
    edf_severity = CASE WHEN dd IS NULL THEN severity ELSE 'ok' END
WHERE rule = 'threshold';

-- An earlier run gave no severity for a rating or a parent's EDF, and its watch list stays as it was.
ALTER TABLE kmv.run ADD grades_every_edf boolean NOT NULL DEFAULT false;
ALTER TABLE kmv.run ALTER grades_every_edf SET DEFAULT true;

-- The breaches that only a new EDF model or new levels brought, and that no digest tells of.
CREATE TABLE kmv.unmailed_breach (
    run_id      integer NOT NULL,
    firm_key    integer NOT NULL,
    recipient   text,  -- as in kmv.outbox
    severity    text NOT NULL,
    dd_severity text NOT NULL
);

-- Its result gains columns.
DROP FUNCTION IF EXISTS kmv.alert_state;
ALTER TYPE kmv.watchlist_row
    ADD ATTRIBUTE edf_watch double precision, ADD ATTRIBUTE edf_critical double precision,
    ADD ATTRIBUTE dd_severity text, ADD ATTRIBUTE edf_severity text, ADD ATTRIBUTE urgent_alerts text,
    ADD ATTRIBUTE edf_over_peers double precision;
