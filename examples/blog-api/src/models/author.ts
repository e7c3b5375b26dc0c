import { Column, PrimaryKey, t } from "rowsplit";
import { View } from "rowsplit/model";

/** The columns of a user that anyone may see. */
@View("users")
export class Author {
  @PrimaryKey(t.int) id!: number;
  @Column(t.string) name!: string;
}
