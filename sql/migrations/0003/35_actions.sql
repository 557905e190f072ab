CREATE TABLE kmv.actions (
    firm_key     integer,
    date         date,
    kind         text,
    load_id      integer,
    ratio        double precision,
    amount       double precision,
    retracted_by integer[],
    PRIMARY KEY (firm_key, date, kind, load_id)
);

ALTER TABLE kmv.prices ADD currency text;
-- Finds the few firms that an exchange rate can move.
CREATE INDEX prices_with_currency ON kmv.prices (firm_key, currency) WHERE currency IS NOT NULL;
