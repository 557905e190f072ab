-- A row for each recipient who lacks a mail, or one for a mail that has no recipients yet.
SELECT mail_id, kind, recipient, subject, address,
       coalesce(state = 'refused', false) AS refused,
       coalesce(changed_at, created_at) AS since,
       CASE WHEN address IS NULL THEN o.error ELSE r.error END AS error,
       EXISTS (SELECT FROM kmv.outbox_recipient s
               WHERE s.mail_id = o.mail_id AND s.state = 'sent') AS reached_someone
FROM kmv.outbox o
LEFT JOIN (SELECT * FROM kmv.outbox_recipient WHERE state IN ('waiting', 'refused')) r USING (mail_id)
WHERE sent_at IS NULL AND dismissed_at IS NULL
ORDER BY mail_id, address
