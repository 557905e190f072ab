-- These functions take other arguments. Views still rest on them, so they are dropped last.
DO $$
DECLARE
    f record;
BEGIN
    FOR f IN SELECT oid, oid::regprocedure AS name FROM pg_proc
             WHERE pronamespace = 'kmv'::regnamespace
               AND proname IN ('watchlist', 'positions', 'exposures_on')
    LOOP
        EXECUTE format('ALTER FUNCTION %s RENAME TO retired_%s', f.name, f.oid);
    END LOOP;
END
$$;

-- The terms that a firm had on some days, where they are not those of its newest row as written.
-- It is versioned like a score.
CREATE TABLE kmv.firm_terms (
    firm_key        integer,
    from_date       date,
    from_run        integer,
    to_run          integer,
    to_date         date NOT NULL,  -- the first day of the next terms
    tracked         boolean,
    listed          boolean,
    parent_id       text,
    internal_rating text,
    lgd             double precision,
    exposure        double precision,
    PRIMARY KEY (firm_key, from_date, from_run)
);

CREATE TABLE kmv.counterparty_terms (
    counterparty_id text,
    from_date       date,
    from_run        integer,
    to_run          integer,
    to_date         date NOT NULL,
    firm_id         text,
    lgd             double precision,
    exposure        double precision,
    PRIMARY KEY (counterparty_id, from_date, from_run)
);

-- Rows that a load gave and did not store, because they were known or a later load of the run
-- overruled them. As Parquet. They are stored if the load that they gave way to is retracted.
CREATE TABLE kmv.unstored (
    load_id integer NOT NULL,
    piece   bytea NOT NULL
);
CREATE INDEX ON kmv.unstored (load_id);

-- A later version of a month keeps the EDF model of `model_run`, and the same overrides.
ALTER TABLE kmv.close DROP undated_load, ADD model_run integer, ADD decided_before timestamptz;
UPDATE kmv.close SET model_run = run_id, decided_before = closed_at;
ALTER TABLE kmv.close ALTER model_run SET NOT NULL, ALTER decided_before SET NOT NULL;

-- What the month's model makes of the rows of kmv.edf, if the run has another. NULL for no EDF.
CREATE TABLE kmv.close_edf (
    close_id integer,
    firm_key integer,
    date     date,
    method   smallint,
    grade    smallint,
    edf      double precision,
    PRIMARY KEY (close_id, firm_key, date)
);

-- What was held or in doubt when the month was closed.
CREATE TABLE kmv.close_doubt (
    close_id   integer NOT NULL,
    dataset    text NOT NULL,
    check_name text NOT NULL,
    held       boolean NOT NULL,
    findings   integer NOT NULL,
    example    text NOT NULL
);

CREATE TABLE kmv.close_override (
    close_id    integer,
    firm_id     text,
    until       date NOT NULL,
    reason      text NOT NULL,
    proposed_by text NOT NULL,
    approved_by text NOT NULL,
    PRIMARY KEY (close_id, firm_id)
);

-- The day from which a pinned load's terms hold. With none, they hold for the whole past.
ALTER TABLE kmv.load ADD pinned_from date;
-- Such a load only dates its changes, and leaves the cells to the next source.
ALTER TABLE kmv.load ADD dates_only boolean NOT NULL DEFAULT false;
