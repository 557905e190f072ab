-- One position has one name, whichever ids a row gives. `domain.positions` spells it the same way.
ALTER TABLE kmv.exposures ADD position text;
UPDATE kmv.exposures
SET position = concat(coalesce('c' || counterparty_id, 'f' || firm_id), E'\t', facility_id);
ALTER TABLE kmv.exposures ALTER position SET NOT NULL;

ALTER TABLE kmv.exposure_span
    ADD position text, ADD undrawn double precision, ADD guarantor_id text,
    ADD days_past_due double precision, ADD interest_rate double precision,
    ADD first_day date,              -- since when it has had money out
    ADD book text,                   -- as in kmv.tape
    ADD omitted double precision;    -- if a whole book ended it, the amount that it had
UPDATE kmv.exposure_span
SET position = concat(coalesce('c' || counterparty_id, 'f' || firm_id), E'\t', facility_id),
    to_date = least(to_date, '9999-01-01');

-- The book that each load of exposures is of: a pattern of files, a query, or '' for other files.
-- `whole` is NULL until a setting says. It is versioned like a score, and so are the deliveries.
CREATE TABLE kmv.tape (
    of_load  integer,
    from_run integer,
    to_run   integer,
    book     text NOT NULL,
    whole    boolean,
    PRIMARY KEY (of_load, from_run)
);

CREATE TABLE kmv.delivery (
    book              text,
    date              date,
    currency          text,  -- '' for amounts that name none
    from_run          integer,
    to_run            integer,
    kind              text NOT NULL,
    since             date NOT NULL,
    opening           double precision NOT NULL,
    new               double precision NOT NULL,
    ended             double precision NOT NULL,
    changed           double precision NOT NULL,
    closing           double precision NOT NULL,
    positions         integer NOT NULL,
    new_positions     integer NOT NULL,
    ended_positions   integer NOT NULL,
    changed_positions integer NOT NULL,
    PRIMARY KEY (book, date, currency, from_run)
);

ALTER TABLE kmv.run ADD conversion_factor double precision;
ALTER TABLE kmv.close ADD conversion_factor double precision;

ALTER TYPE kmv.exposure_row
    ADD ATTRIBUTE undrawn_amount double precision, ADD ATTRIBUTE undrawn double precision,
    ADD ATTRIBUTE ead double precision, ADD ATTRIBUTE guarantor_id text,
    ADD ATTRIBUTE days_past_due double precision, ADD ATTRIBUTE interest_rate double precision,
    ADD ATTRIBUTE first_day date, ADD ATTRIBUTE guarantor_late boolean;
ALTER TYPE kmv.position_row
    ADD ATTRIBUTE undrawn_amount double precision, ADD ATTRIBUTE undrawn double precision,
    ADD ATTRIBUTE ead double precision, ADD ATTRIBUTE guarantor_id text,
    ADD ATTRIBUTE guarantor_edf double precision, ADD ATTRIBUTE loss_edf double precision,
    ADD ATTRIBUTE days_past_due double precision, ADD ATTRIBUTE interest_rate double precision,
    ADD ATTRIBUTE first_day date;
ALTER TABLE kmv.close_position
    ADD undrawn_amount double precision, ADD undrawn double precision, ADD ead double precision,
    ADD guarantor_id text, ADD guarantor_edf double precision, ADD loss_edf double precision,
    ADD days_past_due double precision, ADD interest_rate double precision, ADD first_day date;

CREATE TYPE kmv.limit_row AS (
    scope text, name text, label text, date date, currency text, given_amount double precision,
    amount double precision, exposure double precision, headroom double precision,
    utilisation double precision, breached boolean, unconverted_positions bigint, firm_ids text[],
    matched boolean, members text[]
);
CREATE TABLE kmv.close_limit (
    close_id integer,
    scope    text,
    name     text,
    label    text NOT NULL,
    amount   double precision,
    exposure double precision NOT NULL,
    breached boolean,
    PRIMARY KEY (close_id, scope, name)
);
