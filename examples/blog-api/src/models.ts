import { Column, PrimaryKey, t } from "rowsplit";
import { BelongsTo, Model, Table, View } from "rowsplit/model";

/** The columns of a user that anyone may see. */
@View("users")
export class Author {
  @PrimaryKey(t.int) id!: number;
  @Column(t.string) name!: string;
}

@Table("users")
export class User extends Author {
  @Column(t.string) email!: string;
  @Column(t.string) passwordHash!: string;
  @Column(t.timestamp) createdAt!: Date;
  @Column(t.timestamp) updatedAt!: Date;
}

@Table("posts")
export class Post extends Model {
  @Column(t.int) authorId!: number;
  @Column(t.string) title!: string;
  @Column(t.string) body!: string;
  @BelongsTo(() => Author) author?: Author;
}
