create table if not exists users (
  id int generated always as identity primary key,
  name text not null,
  email text not null,
  password_hash text not null,
  created_at timestamptz not null,
  updated_at timestamptz not null
);
create unique index if not exists users_email_key on users (lower(email));

create table if not exists posts (
  id int generated always as identity primary key,
  author_id int not null references users,
  title text not null,
  body text not null,
  created_at timestamptz not null,
  updated_at timestamptz not null
);
create index if not exists posts_author_id_idx on posts (author_id, id);
