-- A retraction is a load of its own, so that it has a place in the order of loads: a run before it
-- still sees the facts that it took back. `of_load` is set if it takes back a whole load, which may
-- itself be a retraction.
CREATE TABLE kmv.retraction (
    load_id integer PRIMARY KEY,
    of_load integer
);

-- `retracted_by` lists the retractions that have named this version. It only ever grows.
DO $$
DECLARE
    name text;
BEGIN
    FOREACH name IN ARRAY ARRAY['firms', 'counterparties', 'splits', 'rates', 'fx', 'statements',
                                'prices', 'defaults', 'crises', 'indicators', 'cds'] LOOP
        EXECUTE format('ALTER TABLE kmv.%I ADD retracted_by integer[]', name);
    END LOOP;
END
$$;
CREATE INDEX retracted_prices ON kmv.prices (firm_key) WHERE retracted_by IS NOT NULL;

ALTER TABLE kmv.defaults ADD cured_on date;

ALTER TABLE kmv.load
    ADD columns       text,     -- those that it gave, separated by spaces; the others were kept
    ADD first_day     date,     -- the span of its sound rows, to tell a corrected copy of a file
    ADD last_day      date,
    ADD first_key     text,
    ADD last_key      text,
    ADD returned_from integer,  -- for rows out of quarantine, the load that had brought them
    ADD pin_reason    text;     -- set if its facts are pinned

-- A fact whose cells, as far as its load gave them, no other source may change.
CREATE TABLE kmv.pin (
    pin_id       integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    run_id       integer NOT NULL,
    load_id      integer NOT NULL,
    key          text NOT NULL,  -- as JSON
    lifted       boolean NOT NULL DEFAULT false,
    retracted_by integer[]
);

-- A firm whose alert levels came from a retracted row, and the first day on which they applied.
CREATE TABLE kmv.pending_policy (
    firm_key  integer PRIMARY KEY,
    from_date date NOT NULL
);

-- A finding's newest row counts. Taking a confirmation back adds a row that is not `confirmed`.
CREATE TABLE kmv.confirmation (
    finding_id      integer,
    confirmation_id integer GENERATED ALWAYS AS IDENTITY,
    confirmed       boolean NOT NULL,
    until           date,  -- the finding's end at the time: if it grows, something new has happened
    confirmed_by    text NOT NULL,
    confirmed_at    timestamptz NOT NULL DEFAULT now(),
    reason          text NOT NULL,
    PRIMARY KEY (finding_id, confirmation_id)
);

CREATE TABLE kmv.change (
    change_id  integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    changed_at timestamptz NOT NULL DEFAULT now(),
    changed_by text NOT NULL,
    action     text NOT NULL,
    subject    text NOT NULL,
    reason     text NOT NULL,
    detail     text,
    firm_keys  integer[],  -- the firms that it touches; NULL for all
    load_id    integer
);

INSERT INTO kmv.change (changed_at, changed_by, action, subject, reason, detail, firm_keys)
SELECT acknowledged_at, acknowledged_by, 'acknowledge', firm_id, reason,
       string_agg(rule, ', ' ORDER BY rule), ARRAY[firm_key]
FROM kmv.acknowledgement JOIN kmv.firm_key USING (firm_key)
GROUP BY acknowledged_at, acknowledged_by, firm_key, firm_id, reason
UNION ALL
SELECT silenced_at, silenced_by, CASE WHEN until IS NULL THEN 'lift_silence' ELSE 'silence' END,
       firm_id, reason, 'until ' || to_char(until, 'YYYY-MM-DD'), ARRAY[firm_key]
FROM kmv.silence JOIN kmv.firm_key USING (firm_key)
UNION ALL
SELECT released_at, released_by, 'release', concat_ws(' of ', 'finding ' || finding_id, firm_id),
       reason, detail, array_remove(ARRAY[firm_key], NULL)
FROM kmv.finding LEFT JOIN kmv.firm_key USING (firm_id) WHERE released_at IS NOT NULL
ORDER BY 1;
