-- The first day on which everything that a finding says had happened. NULL if it has no date.
ALTER TABLE kmv.finding ADD known_on date;

-- Schema 0002 has the later days only in the finding's text, where a cell that is no date may
-- look like one. So the month and the day are added to the year, which cannot fail.
UPDATE kmv.finding SET known_on = greatest(date, from_date, (
    SELECT max(CAST(make_date(part[1]::int, 1, 1) + make_interval(
                   months => part[2]::int - 1, days => part[3]::int - 1) AS date))
    FROM regexp_matches(detail, '([1-9]\d{3})-(\d\d)-(\d\d)', 'g') part))
WHERE date IS NOT NULL;

ALTER TABLE kmv.told RENAME TO reported_problem;
ALTER TABLE kmv.reported_problem RENAME told_at TO reported_at;
ALTER VIEW IF EXISTS kmv.standing RENAME TO watchlist_now;

-- The rows that two functions return. A named type can gain columns while views depend on it.
CREATE TYPE kmv.portfolio_row AS (
    firm_key integer, firm_id text, name text, sector text, country text, currency text,
    is_financial boolean, officer_email text, exposure double precision, lgd double precision,
    internal_rating text, ticker text, tracked boolean
);
CREATE TYPE kmv.watchlist_row AS (
    firm_key integer, firm_id text, name text, sector text, date date, status text,
    dd double precision, pd double precision, severity text, rank integer, severity_since date,
    threshold double precision, market_leverage double precision, exposure double precision,
    officer_email text, defaulted_on date, run_id integer, sector_percentile double precision,
    sector_firms integer, other_alerts text, doubt text, silenced_until date,
    watch double precision, critical double precision, rules text
);
