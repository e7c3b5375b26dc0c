import { relations } from "drizzle-orm";
import { drizzle as drizzleOnPg } from "drizzle-orm/node-postgres";
import { doublePrecision, integer, pgTable, text, timestamp, uuid } from "drizzle-orm/pg-core";
import { drizzle as drizzleOnPostgres } from "drizzle-orm/postgres-js";
import { Kysely, PostgresDialect } from "kysely";
import pg from "pg";
import { DataSource, EntitySchema } from "typeorm";
import type { Clients } from "./clients.js";
import { Group, User } from "./people.js";

const createdAt = () => timestamp("created_at", { withTimezone: true }).notNull();

export const users = pgTable("users", {
  id: integer().primaryKey(),
  token: uuid().notNull(),
  name: text().notNull(),
  email: text(),
  bio: text(),
  age: integer().notNull(),
  score: doublePrecision().notNull(),
  createdAt: createdAt(),
  updatedAt: timestamp("updated_at", { withTimezone: true }).notNull(),
  groupId: integer("group_id"),
});

export const groups = pgTable("groups", {
  id: integer().primaryKey(),
  name: text().notNull(),
  note: text(),
  budget: doublePrecision().notNull(),
  createdAt: createdAt(),
});

export const posts = pgTable("posts", {
  id: integer().primaryKey(),
  userId: integer("user_id").notNull(),
  title: text().notNull(),
  createdAt: createdAt(),
});

export const visits = pgTable("visits", { userId: integer("user_id").notNull(), posts: integer().notNull() });

const schema = {
  users,
  groups,
  posts,
  ofGroups: relations(groups, ({ many }) => ({ users: many(users) })),
  ofUsers: relations(users, ({ one, many }) => ({
    group: one(groups, { fields: [users.groupId], references: [groups.id] }),
    posts: many(posts),
  })),
  ofPosts: relations(posts, ({ one }) => ({ user: one(users, { fields: [posts.userId], references: [users.id] }) })),
};

/** Drizzle on each of its two drivers, so that it can be judged by the better. */
export async function openDrizzles(clients: Clients, url = clients.url, pipeline = false) {
  const onPg = drizzleOnPg(await clients.pg(pipeline, url), { schema });
  const onPostgres = drizzleOnPostgres(clients.postgres(1, url), { schema }) as unknown as typeof onPg;
  return [
    { driver: pipeline ? "pg, pipeline: true" : "pg", db: onPg },
    { driver: "postgres.js", db: onPostgres },
  ];
}

export function openKysely(clients: Clients): Kysely<Record<"users" | "groups", Record<string, unknown>>> {
  const pool = new pg.Pool({ connectionString: clients.url, max: 1, idleTimeoutMillis: 0 });
  return clients.keep(new Kysely({ dialect: new PostgresDialect({ pool }) }), (db) => db.destroy());
}

export async function openTypeOrm(clients: Clients): Promise<DataSource> {
  const common = {
    id: { type: "int", primary: true },
    name: { type: "text" },
    createdAt: { type: "timestamptz", name: "created_at" },
  } as const;
  const group = new EntitySchema<Group>({
    name: "Group",
    target: Group,
    tableName: "groups",
    columns: { ...common, note: { type: "text", nullable: true }, budget: { type: "float8" } },
  });
  const user = new EntitySchema<User & { group: Group }>({
    name: "User",
    target: User,
    tableName: "users",
    columns: {
      ...common,
      token: { type: "uuid" },
      email: { type: "text", nullable: true },
      bio: { type: "text", nullable: true },
      age: { type: "int" },
      score: { type: "float8" },
      updatedAt: { type: "timestamptz", name: "updated_at" },
      groupId: { type: "int", name: "group_id", nullable: true },
    },
    relations: { group: { type: "many-to-one", target: "Group", joinColumn: { name: "group_id" } } },
  });
  const source = new DataSource({
    type: "postgres",
    url: clients.url,
    poolSize: 1,
    entities: [user, group],
    extra: { idleTimeoutMillis: 0 },
  });
  return clients.keep(await source.initialize(), () => source.destroy());
}
