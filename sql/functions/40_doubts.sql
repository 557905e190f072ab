-- The findings that make a firm's scores suspect on each day from `date` to `until`.
CREATE OR REPLACE FUNCTION kmv.doubts(of_run integer, on_day date)
RETURNS TABLE (firm_id text, date date, until date, check_name text, detail text)
LANGUAGE sql STABLE AS $$
    WITH flagged AS NOT MATERIALIZED (
        SELECT * FROM kmv.findings_known(of_run, on_day)
        WHERE action = 'flagged' AND (resolved_by IS NULL OR resolved_by > of_run)
          AND finding_id NOT IN (SELECT finding_id FROM kmv.confirmed(kmv.replaced_at(of_run)))
    )
    SELECT firm_id, from_date, coalesce(until, '9999-12-31'), check_name, detail
    FROM flagged
    WHERE from_date IS NOT NULL AND currency IS NULL
    -- A vendor's doubtful share count or equity, until the next is known or this one is corrected.
    UNION ALL
    SELECT f.firm_id, s.own, coalesce(s.next - 1, '9999-12-31'), f.check_name, f.detail
    FROM flagged f
    JOIN kmv.firm_key k USING (firm_id)
    JOIN kmv.run r ON r.run_id = of_run
    CROSS JOIN LATERAL (
        SELECT min(known) FILTER (WHERE period_end = f.date) AS own,
               min(known) FILTER (WHERE (shares_outstanding > 0 OR f.check_name <> 'share_count')
                                  AND (period_end > f.date OR l.run_id > f.run_id)) AS next
        FROM kmv.statements_versions(r.load_id) JOIN kmv.load l USING (load_id),
             coalesce(published_on, period_end + (SELECT kmv.statement_lag(of_run))) known
        WHERE firm_key = k.firm_key AND period_end >= f.date
    ) s
    WHERE f.check_name IN ('share_count', 'equity_tags') AND s.own < coalesce(s.next, 'infinity')
    -- A finding on a rate touches every firm of its currency.
    UNION ALL
    SELECT n.firm_id, f.from_date, coalesce(f.until, '9999-12-31'), f.check_name, f.detail
    FROM flagged f
    JOIN (SELECT firm_id, currency FROM kmv.run r, kmv.firms_in_force(r.load_id) JOIN kmv.firm_key USING (firm_key)
          WHERE r.run_id = of_run) n
      ON f.currency = kmv.major_unit(n.currency)
    WHERE f.currency IS NOT NULL AND f.from_date <= coalesce(f.until, 'infinity')
$$;
