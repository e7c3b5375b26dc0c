import { Column, open, optional, PrimaryKey, QueryError } from "rowsplit";
import { from, Table } from "rowsplit/model";
import { JOIN, report } from "./report.cjs";

@Table("users")
class User {
  @PrimaryKey() id!: number;
  @Column() name!: string;
  @Column({ nullable: true }) groupId!: number | null;
}

class Group {
  @PrimaryKey() id!: number;
  @Column() name!: string;
}

let dialect = "none";
function noteDialect(_target: unknown, context?: unknown): void {
  dialect = context === undefined ? "legacy" : "standard";
}
@noteDialect
export class Probe {}

async function main(): Promise<void> {
  await using db = open(process.env.DATABASE_URL);
  const rows = await db.queryAll(JOIN, [User, optional(Group)]);
  rows satisfies [User, Group | null][];
  // @ts-expect-error: the group may be missing.
  rows satisfies [User, Group][];
  const query = from(User).where({ name: "bob" });
  // @ts-expect-error: a name is a string.
  void (() => query.where({ name: 1 }));
  const found = await query.all(db);
  const error = await db.exec("select 1 / 0").catch((thrown: unknown) => thrown);
  report({ rows, found, error, dialect }, { User, Group, QueryError });
}

void main();
