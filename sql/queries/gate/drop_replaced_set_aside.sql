-- A source that gives its whole history each night must not leave a copy of it each night.
DELETE FROM kmv.set_aside old
USING kmv.load old_load, kmv.load new_load, kmv.set_aside new
WHERE new_load.load_id = ANY(:ids) AND old_load.load_id < new_load.load_id
  AND (old_load.dataset, old_load.source) = (new_load.dataset, new_load.source)
  AND old_load.columns IS NOT DISTINCT FROM new_load.columns
  AND old.load_id = old_load.load_id AND new.load_id = new_load.load_id
  AND new.firm_id = old.firm_id AND new.row_count >= old.row_count
  AND new.first_day <= old.first_day AND new.last_day >= old.last_day
