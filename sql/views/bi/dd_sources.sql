CREATE OR REPLACE VIEW bi.dd_sources AS
SELECT s.firm_id, s.date, s.from_run AS run_id, m.name AS model, m.version AS model_version,
       used.close, price.source AS price_source, price.loaded_at AS price_loaded_at,
       s.period_end, statement.source AS statement_source,
       statement.loaded_at AS statement_loaded_at,
       s.rate_date, rate.source AS rate_source, rate.loaded_at AS rate_loaded_at
FROM kmv.score_named s
JOIN kmv.model m USING (model_id)
JOIN kmv.run r ON r.run_id = s.from_run
LEFT JOIN kmv.score_sources(
    s.firm_key, s.date, s.period_end, s.statement_known_on, s.rate_date, s.rate, r.load_id) used ON true
LEFT JOIN kmv.load price ON price.load_id = used.price_load
LEFT JOIN kmv.load statement ON statement.load_id = used.statement_load
LEFT JOIN kmv.load rate ON rate.load_id = used.rate_load
WHERE is_current AND model_id = (SELECT model_id FROM kmv.champion);

COMMENT ON VIEW bi.dd_sources IS
    'One row per row of dd_history: where its price, statement and rate came from, and which profile and run made it.';
COMMENT ON COLUMN bi.dd_sources.close IS 'The closing price, as loaded.';
COMMENT ON COLUMN bi.dd_sources.price_source IS 'The file or vendor that gave the price.';
COMMENT ON COLUMN bi.dd_sources.price_loaded_at IS 'When that version of the price was loaded.';
COMMENT ON COLUMN bi.dd_sources.statement_source IS 'The file or vendor that gave the statement.';
COMMENT ON COLUMN bi.dd_sources.statement_loaded_at IS 'When that version of the statement was loaded.';
COMMENT ON COLUMN bi.dd_sources.rate_source IS 'The file or vendor that gave the rate.';
COMMENT ON COLUMN bi.dd_sources.rate_loaded_at IS 'When that version of the rate was loaded.';
