-- Fill in what the findings in `found` may leave out. The fingerprint tells one that is stored.
UPDATE found f SET
    fingerprint = sha256(convert_to(CAST(jsonb_build_array(
        dataset, firm_id, date, check_name, detail, cells,
        CASE WHEN action = 'failed' THEN :id END) AS text), 'UTF8')),
    source = coalesce(source, (SELECT source FROM kmv.load l
                               WHERE l.load_id = f.load_id AND l.dataset = f.dataset)),
    known_on = CASE WHEN date IS NOT NULL THEN greatest(date, from_date, known_on) END
