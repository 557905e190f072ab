ALTER TABLE kmv.run
    ADD market_day       date,  -- the newest day that several firms had reached
    ADD defaults_through date;  -- defaults up to this day count
UPDATE kmv.run SET market_day = as_of, defaults_through = as_of;

-- The days on which trading in a firm's share counts as suspended. It is versioned like a score.
CREATE TABLE kmv.halt (
    firm_key integer,
    date     date,
    from_run integer,
    to_run   integer,
    PRIMARY KEY (firm_key, date, from_run)
);

-- An event can have any number of notes.
ALTER TABLE kmv.acknowledgement DROP CONSTRAINT acknowledgement_pkey;
CREATE INDEX ON kmv.acknowledgement (firm_key, rule, date, severity);
