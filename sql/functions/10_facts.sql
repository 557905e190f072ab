-- The one definition of which facts count. Nothing else may read a table of facts.
--   kmv.NAME_versions(load)  every version that was loaded, and not retracted, as of that load
--   kmv.NAME_in_force(load)  the newest of those for each key
-- With no argument they take in every load. PostgreSQL inlines them, so a condition on a column of
-- the key still uses the index, provided that the argument is no subquery.

-- The retractions that stand as of a load: made by then, and not taken back by then.
CREATE OR REPLACE FUNCTION kmv.retractions(last_load integer DEFAULT 2147483647) RETURNS integer[]
LANGUAGE sql STABLE AS $$
    SELECT ARRAY(SELECT load_id FROM kmv.retraction WHERE load_id <= last_load
                 EXCEPT SELECT of_load FROM kmv.retraction WHERE load_id <= last_load)
$$;
{% for name, key in fact_keys.items() %}
CREATE OR REPLACE FUNCTION kmv.{{ name }}_versions(last_load integer DEFAULT 2147483647)
RETURNS SETOF kmv.{{ name }} LANGUAGE sql STABLE AS $$
    SELECT * FROM kmv.{{ name }} WHERE load_id <= last_load
    AND (retracted_by IS NULL OR NOT retracted_by && (SELECT kmv.retractions(last_load)))
$$;

CREATE OR REPLACE FUNCTION kmv.{{ name }}_retracted(by_any integer[])
RETURNS SETOF kmv.{{ name }} LANGUAGE sql STABLE AS $$
    SELECT * FROM kmv.{{ name }} WHERE retracted_by IS NOT NULL AND retracted_by && by_any
$$;

-- All descending, so that one backward scan of the index needs no sort.
CREATE OR REPLACE FUNCTION kmv.{{ name }}_in_force(last_load integer DEFAULT 2147483647)
RETURNS SETOF kmv.{{ name }} LANGUAGE sql STABLE AS $$
    SELECT DISTINCT ON ({{ key | join(", ") }}) * FROM kmv.{{ name }}_versions(last_load)
    ORDER BY {{ key | join(" DESC, ") }} DESC, load_id DESC
$$;
{% endfor %}
-- The currency of a price that is quoted in hundredths: GBP for GBp.
CREATE OR REPLACE FUNCTION kmv.major_unit(currency text) RETURNS text LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE currency
        {% for minor, major in minor_units.items() %}WHEN '{{ minor }}' THEN '{{ major }}' {% endfor %}
        ELSE currency END
$$;
