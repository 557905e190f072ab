-- What the EDF methods declare, for SQL.
CREATE OR REPLACE FUNCTION kmv.edf_method(method smallint) RETURNS text LANGUAGE sql IMMUTABLE
RETURN CASE method {% for number, name in edf.NAMES.items() %}WHEN {{ number }} THEN '{{ name }}' {% endfor %}END;

-- Such an EDF holds until the next statement or rating, and not just for its price day.
CREATE OR REPLACE FUNCTION kmv.edf_from_statements(method smallint) RETURNS boolean LANGUAGE sql IMMUTABLE
RETURN method IN ({{ edf.FROM_STATEMENTS | join(", ") }}, {{ edf.RATING }});

-- The names of the inputs that an EDF used. Either DD is dd, and a firm with no debt has none to store.
CREATE OR REPLACE FUNCTION kmv.edf_inputs(e kmv.edf) RETURNS text LANGUAGE sql STABLE
RETURN CASE e.method
    {%- for method in edf.METHODS.values() %}
    WHEN {{ method.number }} THEN concat_ws(', '
        {%- for name in method.names if name != "edf_dd" %},
        {% if name == "dd" %}'dd'{% else %}CASE WHEN e.{{ name }} IS NOT NULL THEN '{{ name }}' END{% endif %}
        {%- endfor %})
    {%- endfor %}
    WHEN {{ edf.TABLE }} THEN 'dd'
END;

-- The one formula in SQL. An amount that is already a loss at default needs no LGD.
CREATE OR REPLACE FUNCTION kmv.expected_loss(exposure float8, edf float8, lgd float8 DEFAULT 1)
RETURNS float8 LANGUAGE sql IMMUTABLE
RETURN exposure * edf * lgd;

-- The EDF that a loan's loss takes. Long arrears are a default, and a sounder guarantor stands in.
CREATE OR REPLACE FUNCTION kmv.loss_edf(edf float8, days_past_due float8, guarantor_edf float8)
RETURNS float8 LANGUAGE sql IMMUTABLE
RETURN CASE WHEN days_past_due > {{ default_days }} THEN least(1, guarantor_edf)
            WHEN edf IS NOT NULL THEN least(edf, guarantor_edf) END;

-- A guarantee counts if it is from outside the group, and the guarantor has a current EDF and pays its own loans.
CREATE OR REPLACE FUNCTION kmv.guarantor_edf(edf float8, stale boolean, late boolean, its_group text, borrowers_group text)
RETURNS float8 LANGUAGE sql IMMUTABLE
RETURN CASE WHEN edf < 1 AND stale IS NOT true AND late IS NOT true AND its_group IS DISTINCT FROM borrowers_group THEN edf END;

-- The agencies' rating whose long-run rate of default is nearest to an EDF.
CREATE OR REPLACE FUNCTION kmv.implied_rating(edf float8) RETURNS text LANGUAGE sql IMMUTABLE
RETURN CASE WHEN edf >= 1 THEN 'D'
    {%- for name, limit in rating_limits.items() %} WHEN edf <= {{ limit }} THEN '{{ name }}'{% endfor %} END;
