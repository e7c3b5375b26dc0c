import type { Session } from "rowsplit";
import { defineFactory, defineSave, type Generated } from "rowsplit/model";
import { expectTypeOf, it } from "vitest";
import { z } from "zod";

declare const db: Session;
declare class User {
  id: number;
  email: string;
  hash: string;
  visits: Generated<number>;
  posts?: Post[];
}
declare class Post {
  id: number;
  title: string;
  authorId: number;
  author?: User;
}
declare const user: User;
const SignUp = z.object({ email: z.string(), password: z.string() });

it("infers a save's input, record and errors", async () => {
  const result = await defineSave(User, SignUp, async (input, record) => {
    expectTypeOf(input).toEqualTypeOf<{ email: string; password: string }>();
    expectTypeOf(record).toEqualTypeOf<User | undefined>();
    return { hash: input.password };
  }).create(db, {});
  if (result.ok) return expectTypeOf(result.record).toEqualTypeOf<User>();
  expectTypeOf(result.errors.password).toEqualTypeOf<readonly string[] | undefined>();
  // @ts-expect-error: no such field
  return result.errors.emial;
});

it("refuses a save with a wrong field", () => {
  defineSave(User, z.looseObject({ email: z.string(), hash: z.string() })).create(db, {});
  defineSave(User, z.object({ visits: z.string() }), (input) => ({ visits: Number(input.visits) }));
  defineSave(User, SignUp, () => ({})).update(db, user, {});
  // @ts-expect-error: password is no column
  defineSave(User, SignUp);
  // @ts-expect-error: visits is a number
  defineSave(User, z.object({ visits: z.string() }));
  // @ts-expect-error: and prepare does not replace it
  defineSave(User, z.object({ visits: z.string() }), () => ({}));
  // @ts-expect-error: no such column
  defineSave(User, SignUp, async () => ({ hash: "", salt: "" }));
  // @ts-expect-error: hash is a string
  defineSave(User, SignUp, () => ({ hash: 1 }));
  // @ts-expect-error: nothing gives hash
  defineSave(User, SignUp, () => ({})).create(db, {});
  // @ts-expect-error: another model
  defineSave(Post, z.object({ title: z.string() })).update(db, user, {});
});

it("types a factory's values, overrides and records", () => {
  const users = defineFactory(User, (n) => ({ email: `${n}`, hash: "" }));
  const posts = defineFactory(Post, () => ({ title: "", author: users }));
  expectTypeOf(posts.create(db, { author: user })).resolves.toEqualTypeOf<Post>();
  expectTypeOf(posts.createMany(db, 2, { authorId: 1 })).resolves.toEqualTypeOf<Post[]>();
  // @ts-expect-error: no author
  defineFactory(Post, () => ({ title: "" }));
  // @ts-expect-error: a factory of another model
  defineFactory(Post, () => ({ title: "", author: posts }));
  // @ts-expect-error: no such field
  defineFactory(User, () => ({ email: "", hash: "", vists: 1 }));
  // @ts-expect-error: no such field
  posts.create(db, { titel: "" });
  // @ts-expect-error: only a @BelongsTo
  users.create(db, { posts: [] });
});
