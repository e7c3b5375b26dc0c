import { randomBytes } from "node:crypto";

/** A role, and the schema that `"$user"` finds for it. Roles belong to the whole cluster, so the name is unique. */
export const ROLE = `rowsplit_test_${randomBytes(8).toString("hex")}`;

/** What `items` holds in each schema: types near enough that the server casts one to another without a word. */
export const ITEMS = {
  public: "id int4, amount real, at date, mood mood, tags int4[]",
  a: "id int8, amount float8, at timestamptz, mood mood, tags jsonb",
  b: "id int4, amount numeric, at timestamp, mood mood, tags int8[]",
  [ROLE]: "tags jsonb, mood mood, at timestamptz, amount numeric, id int8",
};

export const SCHEMAS = Object.keys(ITEMS);

/** Functions whose calls give no hint of what they change. */
export const FUNCTIONS = `
  create schema util authorization ${ROLE};
  create function util.choose(name text, value text, local boolean) returns text language plpgsql
    as $$ begin return set_config(name, value, local); end $$;
  create function util.scratch(columns text) returns int language plpgsql
    as $$ begin drop table if exists pg_temp.items; execute format('create temp table items (%s)', columns); return 1; end $$;`;

function tenant(schema: string, index: number): string {
  return `
    drop schema if exists ${schema} cascade;
    create schema ${schema} authorization ${ROLE};
    set local role ${ROLE};
    set local search_path = ${schema};
    create type mood as enum (${index % 2 ? "'sad', 'glad'" : "'glad', 'sad'"});
    create table items (${ITEMS[schema]});
    insert into items (id, amount, at, mood) values (${index}, 0.1, '2024-01-01 03:00Z', 'glad');
    create view names as select ${index % 2 ? "'Lee' as last, 'Ann' as first" : "'Bob' as first, 'Ray' as last"};
    reset role;`;
}

/** Puts a database back as every sequence finds it. */
export const RESET = `${SCHEMAS.map(tenant).join("")} create sequence public.counter; grant all on public.counter to public`;

export const STORED = SCHEMAS.map((schema) => `select '${schema}' as schema, i::text as row from ${schema}.items i`)
  .join(" union all ")
  .concat(" order by 1, 2");
