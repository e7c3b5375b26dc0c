import { Column, HasMany, PrimaryKey, Table } from "./rowsplit.js";

@Table()
export class User {
  @PrimaryKey() id!: number;
  @Column() token!: string;
  @Column() name!: string;
  @Column({ nullable: true }) email!: string | null;
  @Column() age!: number;
  @Column() score!: number;
  @Column() createdAt!: Date;
  @Column({ nullable: true }) groupId!: number | null;
}

export class Group {
  @PrimaryKey() id!: number;
  @Column() name!: string;
  @Column({ nullable: true }) note!: string | null;
  @Column() budget!: number;
  @Column() createdAt!: Date;
}

@Table()
export class Post {
  @PrimaryKey() id!: number;
  @Column() userId!: number;
  @Column() title!: string;
  @Column() createdAt!: Date;
}

@Table("users")
export class Member extends User {
  @HasMany(() => Post, { foreignKey: "userId" }) posts?: Post[];
}

@Table("groups")
export class Team extends Group {
  @HasMany(() => Member, { foreignKey: "groupId" }) users?: Member[];
}

export const JOIN = "select u.*, g.* from users u left join groups g on g.id = u.group_id";

/** SQL that makes the table of posts afresh, with three for each user. */
export function postsSchema(users: number): string {
  return `
    drop table if exists posts;
    create table posts (id int primary key, user_id int not null, title text not null, created_at timestamptz not null);
    insert into posts
      select n, (n + 2) / 3, (array['Post ', 'Résumé '])[n % 2 + 1] || n, timestamptz '2024-01-01 00:00+00' + n * interval '60.000137 seconds'
      from generate_series(1, ${users * 3}) n;
    create index on posts (user_id);
  `;
}

/**
 * SQL that makes the tables afresh. A fifth of the users have no group, half of all names are not ASCII, and times have
 * microseconds, as those from `now()` do.
 */
export function peopleSchema(users: number): string {
  return `
    drop table if exists users, groups;
    create table groups (
      id int primary key, name text not null, note text, budget float8 not null, created_at timestamptz not null
    );
    create table users (
      id int primary key, token uuid not null, name text not null, email text, age int not null,
      score float8 not null, created_at timestamptz not null, group_id int
    );
    insert into groups
      select n, (array['Support ', 'Équipe '])[n % 2 + 1] || n,
        case when n % 3 > 0 then 'Meets every week in room ' || n end,
        n * 1250.75, timestamptz '2020-01-01 00:00+00' + n * interval '25 hours 0.004211 seconds'
      from generate_series(1, 100) n;
    insert into users
      select n, md5(n::text)::uuid, (array['user ', 'member ', 'usuário ', '利用者 '])[n % 4 + 1] || n,
        case when n % 10 <> 3 then 'user' || n || '@example.com' end,
        18 + n % 60, n / 7.0, timestamptz '2024-01-01 00:00+00' + n * interval '61.007013 seconds',
        case when n % 5 > 0 then n % 100 + 1 end
      from generate_series(1, ${users}) n;
    analyze users, groups;
  `;
}

/** What one would write by hand for `u.*, g.*` with a driver that gives array rows. */
export function toUserAndGroup(row: readonly unknown[]): [User, Group | null] {
  const user = new User();
  user.id = row[0] as number;
  user.token = row[1] as string;
  user.name = row[2] as string;
  user.email = row[3] as string | null;
  user.age = row[4] as number;
  user.score = row[5] as number;
  user.createdAt = row[6] as Date;
  user.groupId = row[7] as number | null;
  if (row[8] === null) return [user, null];

  const group = new Group();
  group.id = row[8] as number;
  group.name = row[9] as string;
  group.note = row[10] as string | null;
  group.budget = row[11] as number;
  group.createdAt = row[12] as Date;
  return [user, group];
}
