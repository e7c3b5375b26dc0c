import { Column, t } from "rowsplit";
import { Model, Table } from "rowsplit/model";

@Table("users")
export class User extends Model {
  @Column(t.string) name!: string;
  @Column(t.string) email!: string;
  @Column(t.string) passwordHash!: string;
}
