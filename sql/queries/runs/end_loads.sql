-- Record what became of each load's rows, and drop the staged ones.
UPDATE kmv.load l SET received = t.received, quarantined = t.held, stored = t.stored
FROM unnest(CAST(:ids AS int[]), CAST(:received AS bigint[]), CAST(:held AS bigint[]),
            CAST(:stored AS bigint[])) t (load_id, received, held, stored)
WHERE l.load_id = t.load_id;
DELETE FROM kmv.staged WHERE run_id = :run_id
