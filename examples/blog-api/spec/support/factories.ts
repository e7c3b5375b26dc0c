import { insert } from "rowsplit/model";
import { hashPassword } from "../../src/auth/passwords.js";
import { signToken } from "../../src/auth/tokens.js";
import { Post } from "../../src/models/post.js";
import { User } from "../../src/models/user.js";
import { db, secret } from "./server.js";

export const password = "a long enough password";
const passwordHash = await hashPassword(password);
let serial = 0;

export function createUser(fields: Partial<Pick<User, "name" | "email">> = {}): Promise<User> {
  serial++;
  return insert(db, User, { name: `user ${serial}`, email: `user${serial}@example.com`, passwordHash, ...fields });
}

export function createPost(author: User, fields: Partial<Pick<Post, "title" | "body">> = {}): Promise<Post> {
  serial++;
  return insert(db, Post, { authorId: author.id, title: `post ${serial}`, body: "Some text.", ...fields });
}

export const tokenFor = (user: User) => signToken(secret, user.id);

/** A post as JSON, without its author. */
export const json = (post: Post): object => JSON.parse(JSON.stringify(post));
