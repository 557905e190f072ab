-- What became of a mail for each of its recipients. Its first attempt writes the rows.
CREATE TABLE kmv.outbox_recipient (
    mail_id    integer,
    address    text,
    state      text NOT NULL DEFAULT 'waiting'
               CHECK (state IN ('waiting', 'sent', 'refused', 'redirected', 'dismissed')),
    error      text,
    changed_at timestamptz NOT NULL DEFAULT now(),
    decided_by text,  -- who had it resent, redirected or dismissed
    stand_in   boolean NOT NULL DEFAULT false,  -- another's mail was redirected here
    PRIMARY KEY (mail_id, address)
);

-- An operator gave the mail up, and nobody has it.
ALTER TABLE kmv.outbox ADD dismissed_at timestamptz;

INSERT INTO kmv.outbox_recipient (mail_id, address, error, changed_at)
SELECT mail_id, recipient, error, created_at FROM kmv.outbox
WHERE sent_at IS NULL AND recipient IS NOT NULL;
