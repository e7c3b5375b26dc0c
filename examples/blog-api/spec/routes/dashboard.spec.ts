import { expect, it } from "vitest";
import { json, posts, tokenFor, users } from "../support/factories.js";
import { db, get } from "../support/server.js";

it("gives the user's count and five latest posts, and the top authors", async () => {
  const [other, me] = [await users.create(db), await users.create(db)];
  const mine = (await posts.createMany(db, 6, { author: me })).reverse();
  await posts.create(db, { author: other });

  expect((await get("/dashboard", await tokenFor(me))).body).toEqual({
    postCount: 6,
    latestPosts: mine.slice(0, 5).map(json),
    topAuthors: [
      { author: { id: me.id, name: me.name }, postCount: 6 },
      { author: { id: other.id, name: other.name }, postCount: 1 },
    ],
  });
});

it("answers 401 without a token", async () => {
  expect((await get("/dashboard")).status).toBe(401);
});
