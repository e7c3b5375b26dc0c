import { expect, it } from "vitest";
import { createPost, createUser, json, tokenFor } from "../support/factories.js";
import { get } from "../support/server.js";

it("gives the user's count and five latest posts, and the top authors", async () => {
  const [other, me] = [await createUser(), await createUser()];
  const mine = [];
  for (let i = 0; i < 6; i++) mine.unshift(await createPost(me));
  await createPost(other);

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
