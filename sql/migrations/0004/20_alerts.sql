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

-- A run of edition 1 gave no severity for a rating or a parent's EDF, and what it loaded keeps its
-- past: a change of a firm reached back, and no file was a whole book.
ALTER TABLE kmv.run ADD edition integer NOT NULL DEFAULT 1;
ALTER TABLE kmv.run ALTER edition SET DEFAULT 2;

-- Why a firm is in alert under a rule that reads the book, such as each limit that is breached.
CREATE TABLE kmv.alert_cause (
    firm_key integer,
    rule     text,
    subject  text,  -- the limit, or the id of the parent or guarantor, whose name may change
    from_run integer,
    to_run   integer,
    cause    text NOT NULL,
    severity text NOT NULL,
    PRIMARY KEY (firm_key, rule, subject, from_run)
);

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
    ADD ATTRIBUTE edf_over_peers double precision, ADD ATTRIBUTE undrawn double precision,
    ADD ATTRIBUTE group_exposure double precision, ADD ATTRIBUTE implied_rating text,
    ADD ATTRIBUTE alert_causes text;
