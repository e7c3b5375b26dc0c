import { Column, PrimaryKey } from "rowsplit";
import { type Generated, HasMany, type Query, Table } from "rowsplit/model";
import { User } from "./user.js";

@Table()
export class Company {
  @PrimaryKey() id!: number;
  @Column() name!: string;
  @Column() closed!: Generated<boolean>;
  @HasMany(() => User) users?: User[];
  @HasMany(() => User, { through: ["users", "purchases", "seller"] }) suppliers?: User[];

  static defaultScope(query: Query<Company>): Query<Company> {
    return query.where({ closed: false }).orderBy((c) => c.name.desc());
  }
}
