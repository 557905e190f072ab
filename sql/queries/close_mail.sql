-- A mail that has never had a recipient stays open, unless it was written to a file.
UPDATE kmv.outbox
SET sent_at = CASE WHEN sent_to IS NOT NULL THEN clock_timestamp() END,
    dismissed_at = CASE WHEN sent_to IS NULL THEN clock_timestamp() END,
    error = CASE WHEN sent_to IS NULL THEN error END
WHERE mail_id = :id
  AND (SELECT coalesce(bool_and(state NOT IN ('waiting', 'refused')), sent_to IS NOT NULL)
       FROM kmv.outbox_recipient WHERE mail_id = :id)
