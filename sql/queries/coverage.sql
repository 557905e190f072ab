-- Each tracked firm: whether it has a fresh score, and if not, whether it had one recently.
SELECT firm_id, status, scored,
       CASE WHEN scored OR status = 'defaulted' THEN false ELSE (
           SELECT true FROM kmv.score s JOIN kmv.status_name n USING (status)
           WHERE s.firm_key = f.firm_key AND s.date >= :recent
             AND s.from_run <= (SELECT run_id FROM kmv.head)
             AND s.model_id = (SELECT model_id FROM kmv.champion)
             AND n.name IN ('ok', 'no_debt') LIMIT 1) IS NOT NULL END AS lost
FROM (SELECT firm_key, firm_id, status,
             status IN ('ok', 'no_debt') AND date >= :fresh OR status = 'unlisted' AS scored
      FROM kmv.watchlist_now) f ORDER BY firm_id
