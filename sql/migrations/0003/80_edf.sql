ALTER TABLE kmv.firms ADD listed boolean;
ALTER TABLE kmv.statements
    ADD net_income     double precision,
    ADD current_assets double precision,
    ADD inventory      double precision;

-- What decides the EDFs and grades, from one run until the next that has a row.
CREATE TABLE kmv.edf_setup (
    from_run      integer PRIMARY KEY,
    definition    text NOT NULL,  -- as JSON
    model_version text NOT NULL,
    table_version text,
    grades        text[] NOT NULL,  -- best first
    grade_edfs    double precision[] NOT NULL  -- the EDF that each stands for as a rating
);

-- It is versioned like a score. An input that was not used is NULL.
CREATE TABLE kmv.edf (
    firm_key     integer,
    date         date,
    from_run     integer,
    to_run       integer,
    period_end   date,
    method       smallint NOT NULL,
    grade        smallint NOT NULL,  -- 1 is the best
    stale        boolean NOT NULL,
    edf          double precision NOT NULL,
    dd           double precision,
    market_loss  double precision,
    leverage     double precision,
    loss         double precision,
    quick_ratio  double precision,
    current_debt double precision,
    PRIMARY KEY (firm_key, date, from_run)
);

ALTER TABLE kmv.alert_policy ADD on_edf boolean NOT NULL DEFAULT false;
ALTER TABLE kmv.study_edf ALTER dd DROP NOT NULL;
ALTER TABLE kmv.study_implied_grades ALTER dd DROP NOT NULL;

ALTER TYPE kmv.portfolio_row ADD ATTRIBUTE listed boolean;
ALTER TYPE kmv.watchlist_row
    ADD ATTRIBUTE listed boolean, ADD ATTRIBUTE edf double precision, ADD ATTRIBUTE grade text,
    ADD ATTRIBUTE edf_method text, ADD ATTRIBUTE edf_date date, ADD ATTRIBUTE edf_stale boolean,
    ADD ATTRIBUTE edf_inputs text, ADD ATTRIBUTE edf_threshold double precision;
