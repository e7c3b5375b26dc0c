// Only compiled, never run.
import { Column, many, open, optional, type Pipeline, PrimaryKey, sql, t } from "rowsplit";
import {
  BelongsTo,
  type Columns,
  defineFactory,
  defineSave,
  from,
  fromText,
  type Generated,
  HasMany,
  load,
  Model,
  schemaOf,
  Table,
} from "rowsplit/model";

@Table()
export class User extends Model {
  @Column(t.string) name!: string;
  @Column(t.int) visits!: Generated<number>;
  @HasMany(() => Task) tasks?: Task[];
}
@Table()
export class Task {
  @PrimaryKey() id!: number;
  @Column() userId!: number;
  @BelongsTo(() => User) user?: User;
}

export const db = open();
export const target = [User, many(optional(Task)), t.array(t.int)] as const;
export const argument = [sql`1`, sql.json(1), fromText("1")] as const;
export const add = (p: Pipeline) => p.exec("");
export const users = from(User).scopes({ named: (q, name: string) => q.where({ name }) });
export const grouped = users.groupBy("name");
export const joined = users.rightJoin("tasks").withJoined("tasks");
export const loaded = () => users.preload("tasks", (q) => q.preload("user")).all(db);
export const visits = async () => (await users.first(db)).visits;
export const tasks = (user: User) => load(db, user, "tasks");
export const whole = schemaOf(User);
export const picked = whole.pick({ name: true });
export const adult = (u: Columns<User>) => u.visits.gt(1);
export const newest = (u: Columns<User>) => u.createdAt.desc();
export const column = (u: Columns<User>) => u.name;
export const derived = (u: Columns<User>) => u.name.lower();
export const rename = defineSave(User, picked);
export const signUp = defineSave(User, picked, () => ({ visits: 1 }));
export const saved = () => signUp.create(db, {});
export const factory = defineFactory(User, (n) => ({ name: `${n}` }));
