create type mood as enum ('calm', 'sky "blue"');

create table numeric_values (
  id int primary key, flag bool, small int2, whole int8, single float4, double float8, rounded numeric, big int8,
  huge numeric, price numeric
);
create table text_values (
  id int primary key, note text, token uuid, span interval, bytes bytea, link text, mood mood, size text,
  level_number int, level_name text, stars int2
);
create table time_values (
  id int primary key, instant timestamptz, wall_clock timestamp, midnight date, exact timestamptz,
  exact_wall_clock timestamp, day date
);
create table json_values (id int primary key, anything jsonb, verbatim json, checked jsonb);
create table array_values (
  id int primary key, words text[], grid int[], instants timestamptz[], days date[], blobs bytea[], moods mood[],
  levels int[], documents jsonb[]
);
create table bare_values (
  id int primary key, flag bool, whole int8, price numeric, note text, instant timestamptz, day date, bytes bytea,
  words text[]
);

create table people (
  id int primary key, created_at timestamptz not null, updated_at timestamptz not null, html_url text, line2_text text,
  "Nick Name" text, role text, zip_code text, office_zip_code text
);
create table http_log_entries (id int primary key, person_id int references people);
