-- The days from a period's end until its statement is taken to be public, under a run's champion.
CREATE OR REPLACE FUNCTION kmv.statement_lag(of_run integer) RETURNS integer LANGUAGE sql STABLE AS $$
    SELECT CAST(profile ->> 'statement_lag_days' AS integer)
    FROM kmv.run_model JOIN kmv.model USING (model_id) WHERE run_id = of_run AND champion
$$;

-- The findings that a run had on a day. A run that went past that day has seen later rows, so its
-- findings count only from `known_on`, and those on a statement only once that was public.
CREATE OR REPLACE FUNCTION kmv.findings_known(of_run integer, on_day date) RETURNS SETOF kmv.finding
LANGUAGE sql STABLE AS $$
    SELECT * FROM kmv.finding f
    WHERE run_id <= of_run AND (
        (SELECT as_of <= on_day FROM kmv.run WHERE run_id = of_run)
        OR known_on <= on_day AND (dataset <> 'statements' OR on_day >= coalesce(
            (SELECT max(published_on)
             FROM kmv.run r, kmv.statements_versions(r.load_id) JOIN kmv.firm_key k USING (firm_key)
             WHERE r.run_id = of_run AND k.firm_id = f.firm_id AND period_end = f.date),
            f.date + (SELECT greatest(days, 0) FROM kmv.statement_lag(of_run) days))))
$$;

-- When the next run took a run's place. What people did before then, its readers saw.
CREATE OR REPLACE FUNCTION kmv.replaced_at(of_run integer) RETURNS timestamptz LANGUAGE sql STABLE AS $$
    SELECT coalesce(min(finished_at), 'infinity') FROM kmv.run WHERE run_id > of_run AND status = 'published'
$$;

-- The findings that a person had confirmed as real by a time, and that have not grown since.
CREATE OR REPLACE FUNCTION kmv.confirmed(by_time timestamptz) RETURNS SETOF kmv.confirmation
{{ as_owner }} AS $$
    SELECT c.* FROM (SELECT DISTINCT ON (finding_id) * FROM kmv.confirmation WHERE confirmed_at < by_time
                     ORDER BY finding_id, confirmation_id DESC) c
    JOIN kmv.finding f USING (finding_id)
    WHERE confirmed AND (c.until IS NULL OR f.until <= c.until)
$$;
