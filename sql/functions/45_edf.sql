CREATE OR REPLACE FUNCTION kmv.edf_method(method smallint) RETURNS text LANGUAGE sql IMMUTABLE
RETURN (ARRAY{{ edf_methods }})[method + 1];

-- The names of the inputs that an EDF used.
CREATE OR REPLACE FUNCTION kmv.edf_inputs(e kmv.edf) RETURNS text LANGUAGE sql STABLE
RETURN CASE kmv.edf_method(e.method)
    WHEN 'table' THEN 'dd'
    WHEN 'market' THEN concat_ws(', ', 'dd', CASE WHEN e.market_loss IS NOT NULL THEN 'market_loss' END)
    ELSE concat_ws(', '
        {%- for name in ["leverage", "loss", "quick_ratio", "current_debt"] %},
        CASE WHEN e.{{ name }} IS NOT NULL THEN '{{ name }}' END
        {%- endfor %})
END;
