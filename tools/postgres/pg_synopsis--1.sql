CREATE FUNCTION synopsis_explain(query text)
RETURNS TABLE (level int, relations text, part text, source text, rows float8, low float8, high float8,
               postgres_rows float8, note text)
AS 'pg_synopsis' LANGUAGE C STRICT PARALLEL UNSAFE;

COMMENT ON FUNCTION synopsis_explain(text) IS 'which of a query''s row estimates come from synopsis, and why others do not';
