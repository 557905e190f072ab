-- What the EDF methods declare, for SQL.
CREATE OR REPLACE FUNCTION kmv.edf_method(method smallint) RETURNS text LANGUAGE sql IMMUTABLE
RETURN CASE method {% for number, name in edf.NAMES.items() %}WHEN {{ number }} THEN '{{ name }}' {% endfor %}END;

-- Such an EDF holds until the next statement, and not just for its price day.
CREATE OR REPLACE FUNCTION kmv.edf_from_statements(method smallint) RETURNS boolean LANGUAGE sql IMMUTABLE
RETURN method IN ({{ edf.FROM_STATEMENTS | join(", ") }});

-- The names of the inputs that an EDF used. Either DD is dd, and a firm with no debt has none to store.
CREATE OR REPLACE FUNCTION kmv.edf_inputs(e kmv.edf) RETURNS text LANGUAGE sql STABLE
RETURN CASE e.method
    {%- for method in edf.METHODS.values() %}
    WHEN {{ method.number }} THEN concat_ws(', '
        {%- for name in method.names if name != "edf_dd" %},
        {% if name == "dd" %}'dd'{% else %}CASE WHEN e.{{ name }} IS NOT NULL THEN '{{ name }}' END{% endif %}
        {%- endfor %})
    {%- endfor %}
    ELSE 'dd'
END;

-- The one formula in SQL. An amount that is already a loss at default needs no LGD.
CREATE OR REPLACE FUNCTION kmv.expected_loss(exposure float8, edf float8, lgd float8 DEFAULT 1)
RETURNS float8 LANGUAGE sql IMMUTABLE
RETURN exposure * edf * lgd;
