"""A user's functions that return, keep or change a value, each with what it means on plain arrays.

<change x n> and <merge x y> are the type's own operations, and <size x> counts.
"""

from typing import NamedTuple


class Function(NamedTuple):
    """It takes the value s, and perhaps also r, and returns one. `meaning` names them as well."""

    name: str
    meaning: str
    body: str
    language: str = "plpgsql"
    arguments: str = "s <type>"


TWO = "s <type>, r <type>"

FUNCTIONS = [
    Function("returned", "s", "BEGIN RETURN s; END"),
    Function("assigned", "s", "DECLARE v <type> := s; BEGIN s := NULL; RETURN v; END"),
    Function("left_alone", "s", "BEGIN END", arguments="INOUT s <type>"),
    Function("changed", "<change s 1>", "BEGIN s := <change s 1>; RETURN s; END"),
    Function("changed_on_return", "<change s 2>", "BEGIN RETURN <change s 2>; END"),
    Function("changed_in_variable", "<change s 3>", """
        DECLARE v <type> := <change s 3>;
        BEGIN FOR i IN 1..3 LOOP v := returned(<change v 3>); v := v; END LOOP; RETURN v; END"""),
    Function("kept_while_changed", "s", """
        DECLARE kept <type> := s;
        BEGIN FOR i IN 1..3 LOOP s := changed(<change s i>); END LOOP; RETURN kept; END"""),
    Function("returned_from_block", "s", """
        BEGIN RETURN s; EXCEPTION WHEN division_by_zero THEN RETURN NULL; END"""),
    Function("kept_over_error", "<change s 4>", """
        BEGIN
          s := <change s 4>;
          PERFORM fails(<change s 5>);
          RETURN NULL;
        EXCEPTION WHEN raise_exception THEN RETURN s;
        END"""),
    Function("swapped", "s", """
        DECLARE v <type> := <change s 2>; w <type>;
        BEGIN
          FOR i IN 1..3 LOOP w := s; s := v; v := CASE WHEN i > 0 THEN w ELSE v END; END LOOP;
          s := NULL; w := NULL;
          RETURN coalesce(s, v);
        END"""),
    Function("passed_down", "s", "BEGIN s := returned(s); RETURN returned_from_block(s); END"),
    Function("kept_in_array", "s", """
        DECLARE kept <type>[]; BEGIN kept[1] := s; s := <change s 6>; RETURN kept[1]; END"""),
    Function("kept_in_record", "s", """
        DECLARE kept t; BEGIN kept.a := s; s := <change s 6>; RETURN kept.a; END"""),
    Function("kept_in_cursor", "<change s 7>", """
        DECLARE rows refcursor;
        BEGIN
          s := <change s 7>;
          OPEN rows FOR SELECT returned(s) FROM generate_series(1, 3);
          s := NULL;
          FETCH rows INTO s; FETCH rows INTO s; CLOSE rows;
          RETURN s;
        END"""),
    Function("executed", "<change s 8>", """
        BEGIN
          EXECUTE 'SELECT returned($1) FROM generate_series(1, 3) OFFSET 2'
            INTO s USING <change s 8>;
          RETURN s;
        END"""),
    Function("first_kept", "s", "BEGIN r := <change r 9>; RETURN s; END", arguments=TWO),
    Function("both_changed", "<merge s r>", """
        DECLARE v <type> := <merge s r>;
        BEGIN s := <change s 9>; r := <change r 9>; s := NULL; RETURN v; END""", arguments=TWO),
    Function("merged", "<merge s r>", "BEGIN r := <merge s r>; RETURN r; END", arguments=TWO),
    Function("compared_with_each", "s", """
        DECLARE v <type> := <change s 1>; size bigint := <size v>;
        BEGIN v := CASE WHEN v === ANY (ARRAY[-1, -2, size]) THEN s END; RETURN v; END"""),
    # From PostgreSQL 17 on, CREATE INDEX tries to inline these without the user's search_path.
    Function("sql_inlined", "s", "SELECT ours.returned(s)", "sql"),
    Function("sql_called", "s", "SELECT changed(s); SELECT returned(s)", "sql"),
    Function("sql_over_rows", "<merge s r>", """
        SELECT ours.merged(ours.returned(s), r) FROM generate_series(1, 3) OFFSET 2""", "sql", TWO),
]

# What the places call by name. These read or keep a value, and return none.
OURS_ONLY = """
CREATE FUNCTION fails(s <type>) RETURNS int LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
  AS $$ BEGIN s := <change s 0>; RAISE 'on purpose'; END $$;
CREATE FUNCTION size_of(s <type>) RETURNS bigint LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
  AS $$ BEGIN RETURN <size s>; END $$;
CREATE FUNCTION has_size(s <type>, size bigint) RETURNS boolean LANGUAGE plpgsql IMMUTABLE
  AS $$ BEGIN s := returned(s); RETURN <size s> IS NOT DISTINCT FROM size; END $$;
CREATE OPERATOR === (FUNCTION = has_size, LEFTARG = <type>, RIGHTARG = bigint);
CREATE FUNCTION repeated(s <type>) RETURNS SETOF <type> LANGUAGE plpgsql IMMUTABLE
  AS $$ BEGIN RETURN NEXT s; s := <change s 1>; RETURN QUERY SELECT returned(s); END $$;
CREATE FUNCTION step(s <type>, r <type>) RETURNS <type> LANGUAGE plpgsql IMMUTABLE STRICT
  AS $$ BEGIN r := <merge s r>; RETURN r; END $$;
CREATE FUNCTION final(s <type>) RETURNS <type> LANGUAGE plpgsql IMMUTABLE
  AS $$ BEGIN s := <change s 1>; RETURN s; END $$;
"""

PLAIN_ONLY = """
CREATE FUNCTION size_of(s <type>) RETURNS bigint IMMUTABLE RETURN <size s>;
CREATE FUNCTION repeated(s <type>) RETURNS SETOF <type> LANGUAGE sql IMMUTABLE
  AS $$ SELECT s UNION ALL SELECT <change s 1> $$;
CREATE FUNCTION step(s <type>, r <type>) RETURNS <type> IMMUTABLE STRICT RETURN <merge s r>;
CREATE FUNCTION final(s <type>) RETURNS <type> IMMUTABLE RETURN <change s 1>;
"""

SHARED = """
CREATE FUNCTION lazily_repeated(s <type>) RETURNS SETOF <type> LANGUAGE sql IMMUTABLE STRICT
  AS $$ SELECT final(s) FROM generate_series(1, 2) $$;
CREATE AGGREGATE own_agg(<type>) (SFUNC = step, STYPE = <type>, FINALFUNC = final);
"""
