ALTER TABLE kmv.firms ADD isin text, ADD lei text;

ALTER TABLE kmv.change
    ADD signed_in boolean NOT NULL DEFAULT false,
    ADD due_on    date,  -- of a follow-up; for a hand-over, the day of the newest alert that it covers
    ADD handed_to text;
CREATE INDEX ON kmv.change USING gin (firm_keys);

CREATE TABLE kmv.desk_user (
    email     text PRIMARY KEY,
    role      text NOT NULL CHECK (role IN ('viewer', 'officer', 'approver')),
    simulated boolean NOT NULL  -- it goes when the demo does
);

-- Only the SHA-256 of each secret is kept. They are random and long, so it needs no salt.
CREATE TABLE kmv.desk_secret (
    digest     text PRIMARY KEY,
    email      text NOT NULL,
    kind       text NOT NULL CHECK (kind IN ('link', 'session', 'token')),
    created_at timestamptz NOT NULL DEFAULT now(),
    expires_at timestamptz  -- NULL for a token, which lasts until it is revoked
);

CREATE TABLE kmv.override (
    override_id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    firm_key    integer NOT NULL,
    grade       text NOT NULL,
    until       date NOT NULL,
    reason      text NOT NULL,
    proposed_by text NOT NULL,
    proposed_at timestamptz NOT NULL DEFAULT now()
);

CREATE TABLE kmv.override_decision (
    override_id integer,
    decision    text CHECK (decision IN ('approved', 'rejected', 'withdrawn')),
    from_day    date NOT NULL,  -- the day of the figures at the time
    reason      text NOT NULL,
    decided_by  text NOT NULL,
    decided_at  timestamptz NOT NULL DEFAULT clock_timestamp(),
    PRIMARY KEY (override_id, decision)
);

-- What has been mailed, so that it is mailed once.
CREATE TABLE kmv.escalation (
    firm_key     integer,
    rule         text,
    date         date,
    recipient    text,
    escalated_at timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (firm_key, rule, date, recipient)
);
CREATE TABLE kmv.mailed_hand_over (change_id integer PRIMARY KEY);

ALTER TYPE kmv.portfolio_row ADD ATTRIBUTE isin text, ADD ATTRIBUTE lei text;
ALTER TYPE kmv.watchlist_row
    ADD ATTRIBUTE isin text, ADD ATTRIBUTE lei text, ADD ATTRIBUTE override_grade text,
    ADD ATTRIBUTE override_edf double precision, ADD ATTRIBUTE override_until date;
ALTER TYPE kmv.position_row ADD ATTRIBUTE model_edf double precision, ADD ATTRIBUTE model_grade text;
ALTER TABLE kmv.close_position ADD model_edf double precision, ADD model_grade text;
