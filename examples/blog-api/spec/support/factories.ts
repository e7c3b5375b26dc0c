import { defineFactory } from "rowsplit/model";
import { hashPassword } from "../../src/auth/passwords.js";
import { signToken } from "../../src/auth/tokens.js";
import { Post, User } from "../../src/models.js";
import { secret } from "./server.js";

export const password = "a long enough password";
const passwordHash = await hashPassword(password);

export const users = defineFactory(User, (n) => ({ name: `user ${n}`, email: `user${n}@example.com`, passwordHash }));
export const posts = defineFactory(Post, (n) => ({ title: `post ${n}`, body: "Some text.", author: users }));

export const tokenFor = (user: User) => signToken(secret, user.id);

/** A post as JSON, without its author. */
export const json = (post: Post): object => JSON.parse(JSON.stringify(post));
