{% import "macros/positions.sql" as position %}
CREATE OR REPLACE VIEW bi.close_positions AS
SELECT to_char(month_end, 'YYYY-MM') AS month, version, close_id,
       {{ position.columns() }},
       lifetime_pd, origination_pd, p.significant_increase
FROM kmv.close_position p JOIN kmv.close USING (close_id);

COMMENT ON VIEW bi.close_positions IS
    'One row per close and borrower or facility. It never changes. A month that was closed again has the rows of each version: join to bi.closes on close_id, and keep those that are latest.';
COMMENT ON COLUMN bi.close_positions.lifetime_pd IS 'The chance of a default before the maturity. NULL without one.';
COMMENT ON COLUMN bi.close_positions.origination_pd IS 'The edf of the same firm on originated_on. NULL if it had none.';
COMMENT ON COLUMN bi.close_positions.significant_increase IS
    'True in default, or if edf has reached the bank''s multiple of origination_pd. It is an input to staging under IFRS 9, and neither a stage nor a provision.';
{{ position.comments("bi.close_positions") }}
