-- Widen each load's span by that of some more of its sound rows.
UPDATE kmv.load l
SET columns = t.columns,
    first_day = least(l.first_day, t.first_day), last_day = greatest(l.last_day, t.last_day),
    first_key = least(l.first_key, t.first_key), last_key = greatest(l.last_key, t.last_key)
FROM json_to_recordset(CAST(:loads AS json))
     t (load_id integer, columns text, first_day date, last_day date, first_key text, last_key text)
WHERE l.load_id = t.load_id
