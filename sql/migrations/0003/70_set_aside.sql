-- The rows that a load gave for a firm that is not among the firms, kept until it is.
CREATE TABLE kmv.set_aside (
    firm_id   text,
    load_id   integer,
    dataset   text NOT NULL,
    first_day date,
    last_day  date,
    row_count integer NOT NULL,
    cells     text NOT NULL,  -- a list for each column, as JSON
    PRIMARY KEY (firm_id, load_id)
);
CREATE INDEX ON kmv.set_aside (load_id);
CREATE INDEX ON kmv.set_aside (dataset, firm_id, load_id);
