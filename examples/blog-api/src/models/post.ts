import { Column, t } from "rowsplit";
import { BelongsTo, Model, Table } from "rowsplit/model";
import { Author } from "./author.js";

@Table("posts")
export class Post extends Model {
  @Column(t.int) authorId!: number;
  @Column(t.string) title!: string;
  @Column(t.string) body!: string;
  @BelongsTo(() => Author) author?: Author;
}
