-- With no prices to go by, the first run that reached a day and had an EDF for it.
SELECT min(run_id) FROM kmv.run
WHERE status = 'published' AND as_of >= :day AND run_id >= (
    SELECT min(e.from_run) FROM kmv.firm_key k, LATERAL (
        SELECT from_run FROM kmv.edf WHERE firm_key = k.firm_key AND date <= :day OFFSET 0) e)
