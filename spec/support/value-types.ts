export const valueTypes = `
  create type colour as enum ('red', 'sky blue', 'a,b', 'say "hi"', 'back\\slash', 'NULL', '{}');
  create type pair as (n int, label text);
  create domain positive as int check (value > 0);
  create domain moment as timestamptz;
  create domain document as jsonb;
  create domain int_list as int[];
`;
