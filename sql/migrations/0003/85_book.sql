ALTER TABLE kmv.firms ADD parent_id text;
ALTER TABLE kmv.run ADD reporting_currency text, ADD default_lgd double precision;
ALTER TABLE kmv.study_stress ADD reporting_currency text;
ALTER TABLE kmv.study_stress_summary ADD reporting_currency text;

CREATE TABLE kmv.exposures (
    counterparty_id text,
    firm_id         text,
    facility_id     text,
    date            date NOT NULL,
    load_id         integer NOT NULL,
    exposure        double precision NOT NULL,
    currency        text,
    lgd             double precision,
    originated_on   date,
    maturity        date,
    retracted_by    integer[]
);
CREATE INDEX ON kmv.exposures (date);
CREATE INDEX ON kmv.exposures (load_id);

-- Each row of exposures with the days on which it holds, so that one day's book is found without
-- reading its history. It is versioned like a score.
CREATE TABLE kmv.exposure_span (
    counterparty_id text,
    firm_id         text,
    facility_id     text,
    from_date       date NOT NULL,
    to_date         date NOT NULL,  -- the day of the next row, or infinity
    amount          double precision NOT NULL,
    currency        text,
    lgd             double precision,
    originated_on   date,
    maturity        date,
    from_run        integer NOT NULL,
    to_run          integer
);
CREATE INDEX ON kmv.exposure_span (to_date);
CREATE INDEX ON kmv.exposure_span (currency, from_date) WHERE to_run IS NULL;

-- Units of the run's reporting currency for one of `currency`, on each day that has a rate.
CREATE TABLE kmv.book_rate (
    date      date,
    currency  text,
    from_run  integer,
    to_run    integer,
    rate      double precision NOT NULL,
    quoted_on date,
    PRIMARY KEY (date, currency, from_run)
);

ALTER TYPE kmv.portfolio_row
    ADD ATTRIBUTE parent_id text, ADD ATTRIBUTE loss_at_default double precision,
    ADD ATTRIBUTE unconverted text, ADD ATTRIBUTE reporting_currency text;
ALTER TYPE kmv.watchlist_row
    ADD ATTRIBUTE expected_loss double precision, ADD ATTRIBUTE reporting_currency text,
    ADD ATTRIBUTE unconverted text, ADD ATTRIBUTE parent_id text,
    ADD ATTRIBUTE parent_edf double precision, ADD ATTRIBUTE edf_from text,
    ADD ATTRIBUTE tracked boolean, ADD ATTRIBUTE country text, ADD ATTRIBUTE group_id text;
CREATE TYPE kmv.exposure_row AS (
    counterparty_id text, firm_id text, facility_id text, name text, exposure_date date,
    currency text, amount double precision, fx_rate double precision, fx_date date,
    exposure double precision, lgd double precision, lgd_assumed boolean, originated_on date,
    maturity date
);
CREATE TYPE kmv.borrower_row AS (
    counterparty_id text, name text, exposure double precision, firm_id text, lei text,
    lgd double precision, officer_email text, loss_at_default double precision, unconverted text,
    reporting_currency text
);
CREATE TYPE kmv.position_row AS (
    counterparty_id text, firm_id text, facility_id text, name text, firm_name text, group_id text,
    group_name text, sector text, country text, status text, coverage text, exposure_date date,
    currency text, amount double precision, fx_rate double precision, fx_date date,
    exposure double precision, edf double precision, grade text, edf_method text, edf_source text,
    edf_from text, edf_stale boolean, parent_edf double precision, lgd double precision,
    lgd_assumed boolean, expected_loss double precision, originated_on date, maturity date
);

-- A close and its rows are only ever added. They hold copies, so that no later change reaches them.
CREATE TABLE kmv.close (
    close_id             integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    month_end            date NOT NULL,
    version              integer NOT NULL,
    late                 boolean NOT NULL,
    closed_at            timestamptz NOT NULL,
    closed_by            text NOT NULL,
    reason               text NOT NULL,
    run_id               integer NOT NULL,
    undated_load         integer NOT NULL,  -- the newest load whose undated exposures count
    compared_with        integer,           -- the close that the change is measured from
    reporting_currency   text,
    default_lgd          double precision NOT NULL,
    significant_increase double precision NOT NULL,
    scenarios            text NOT NULL,     -- as JSON
    model                text NOT NULL,
    model_version        integer NOT NULL,
    edf_version          text NOT NULL,
    grades               text[] NOT NULL,
    UNIQUE (month_end, version)
);

CREATE TABLE kmv.close_position (
    close_id integer NOT NULL,
    LIKE kmv.position_row,
    lifetime_pd          double precision,
    origination_pd       double precision,
    significant_increase boolean
);
CREATE INDEX ON kmv.close_position (close_id);

CREATE TABLE kmv.close_change (
    close_id integer,
    place    integer NOT NULL,
    part     text,
    amount   double precision NOT NULL,
    PRIMARY KEY (close_id, part)
);

CREATE TABLE kmv.close_stress (
    close_id               integer,
    scenario               text,
    stressed_exposure      double precision NOT NULL,
    expected_loss_stressed double precision,
    PRIMARY KEY (close_id, scenario)
);

CREATE TABLE kmv.close_alert (
    close_id     integer,
    firm_id      text,
    name         text NOT NULL,
    status       text NOT NULL,
    severity     text,
    since        date,
    other_alerts text,
    dd           double precision,
    edf          double precision,
    PRIMARY KEY (close_id, firm_id)
);
