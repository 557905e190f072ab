-- The firms that left a breach by a change of policy, dated by the run that brought the change.
SELECT firm_key, as_of AS date, reason, detail
FROM kmv.change, unnest(firm_keys) firm_key,
LATERAL (SELECT run_id, as_of FROM kmv.run WHERE status = 'published' AND finished_at >= changed_at
         ORDER BY run_id LIMIT 1) r
WHERE action = 'leave_breach' AND run_id <= :run_id AND as_of <= :day
ORDER BY change_id DESC, firm_key
