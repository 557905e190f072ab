-- Resolve the held rows whose source has come again in this run without them. Had it given them
-- again, they would belong to the new load by now.
UPDATE kmv.finding f SET resolved_by = :id
FROM kmv.load old, kmv.load new
WHERE cells IS NOT NULL AND resolved_by IS NULL AND released_at IS NULL
  AND old.load_id = f.load_id AND old.run_id < :id AND new.run_id = :id AND new.columns IS NOT NULL
  AND (new.dataset, new.origin) = (old.dataset, old.origin)
  AND (check_name = 'future_date' AND new.source = old.source
       -- A corrected copy, wherever it lies. A file with only the next day's rows is none.
       OR new.origin = 'files' AND old.columns IS NOT NULL
          AND substring(new.source, '[^/]*$') = substring(old.source, '[^/]*$')
          AND (new.source = old.source OR new.first_key = old.first_key OR new.last_key = old.last_key)
          AND new.received >= old.received - old.quarantined
          AND coalesce(new.first_day <= old.first_day AND new.last_day >= old.last_day,
                       old.first_day IS NULL))
