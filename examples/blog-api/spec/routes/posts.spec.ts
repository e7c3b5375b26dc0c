import { randomBytes } from "node:crypto";
import { SignJWT, UnsecuredJWT } from "jose";
import { destroy, from } from "rowsplit/model";
import { describe, expect, it } from "vitest";
import { signToken } from "../../src/auth/tokens.js";
import { Post, type User } from "../../src/models.js";
import { json, posts, tokenFor, users } from "../support/factories.js";
import { db, get, post, secret } from "../support/server.js";

const draft = { title: "Joins 🐘", body: "No aliases." };
const listed = (post: Post, { id, name }: User) => ({ ...json(post), author: { id, name } });

describe("POST /posts", () => {
  it("stores a post for the token's user, whoever the body names", async () => {
    const [other, me] = [await users.create(db), await users.create(db)];
    const response = await post("/posts", { ...draft, authorId: other.id }, await tokenFor(me));
    const stored = await from(Post).first(db);
    expect(stored).toMatchObject({ ...draft, authorId: me.id });
    expect(response).toEqual({ status: 201, body: { post: listed(stored, me) } });
  });

  const claims = (user: User) => new SignJWT({ sub: String(user.id) }).setProtectedHeader({ alg: "HS256" });
  const badTokens: Record<string, (user: User) => Promise<string> | string | undefined> = {
    missing: () => undefined,
    malformed: () => "nonsense",
    forged: (user) => signToken(randomBytes(32), user.id),
    unsigned: (user) => new UnsecuredJWT({ sub: String(user.id) }).setExpirationTime("1h").encode(),
    expired: (user) => claims(user).setExpirationTime("1 minute ago").sign(secret),
    "without an expiry": (user) => claims(user).sign(secret),
    "for a deleted user": (user) => destroy(db, user).then(() => tokenFor(user)),
  };

  it.each(Object.entries(badTokens))("answers 401 to a token that is %s", async (_, makeToken) => {
    expect((await post("/posts", draft, await makeToken(await users.create(db)))).status).toBe(401);
    expect(await from(Post).count(db)).toBe(0);
  });

  it("answers 422 to an empty title and a long body", async () => {
    const response = await post(
      "/posts",
      { title: "", body: "x".repeat(10_001) },
      await tokenFor(await users.create(db)),
    );
    expect(response).toMatchObject({ status: 422, body: { issues: [{ field: "title" }, { field: "body" }] } });
  });
});

describe("GET /feed", () => {
  it("pages posts, newest first, each with only its author's id and name", async () => {
    const [ann, bob] = [await users.create(db), await users.create(db)];
    const by = (author: User) => posts.create(db, { author });
    const [first, second, third] = [await by(bob), await by(ann), await by(bob)];
    expect((await get("/feed?perPage=2")).body).toEqual({ posts: [listed(third, bob), listed(second, ann)] });
    expect((await get("/feed?perPage=2&page=2")).body).toEqual({ posts: [listed(first, bob)] });
  });

  it.each(["perPage=51", "perPage=0", "page=0", "page=1.5", "page=x", "page=1e30"])("refuses %s", async (query) => {
    expect((await get(`/feed?${query}`)).status).toBe(422);
  });
});

describe("GET /search", () => {
  it("pages matches in any case, newest first", async () => {
    const ann = await users.create(db);
    const older = await posts.create(db, { author: ann, title: "Left joins" });
    const newer = await posts.create(db, { author: ann, title: "Join order" });
    await posts.create(db, { author: ann, title: "Pools", body: "join" });
    expect((await get("/search?q=JOIN")).body).toEqual({ posts: [listed(newer, ann), listed(older, ann)] });
    expect((await get("/search?q=JOIN&perPage=1&page=2")).body).toEqual({ posts: [listed(older, ann)] });

    const { body } = await get("/search?q=JOIN&perPage=1&after=");
    expect(body).toEqual({ posts: [listed(newer, ann)], next: expect.any(String) });
    await posts.create(db, { title: "A join that came meanwhile" });
    const last = await get(`/search?q=JOIN&perPage=1&after=${body.next}`);
    expect(last.body).toEqual({ posts: [listed(older, ann)], next: null });
  });

  it.each(["%", "_", "\\", "'"])("takes %s literally", async (q) => {
    const ann = await users.create(db);
    await posts.create(db, { author: ann, title: "plain" });
    const match = await posts.create(db, { author: ann, title: `a${q}b` });
    expect((await get(`/search?${new URLSearchParams({ q })}`)).body).toEqual({ posts: [listed(match, ann)] });
  });

  it.each(["", "q=", "q=%00", "q=a&q=b", "q=a&perPage=51", "q=a&after=x"])("refuses ?%s", async (query) => {
    expect((await get(`/search?${query}`)).status).toBe(422);
  });
});

describe("GET /titles", () => {
  it("gives each title once, those that start with the text first", async () => {
    for (const title of ["Joins", "Pools", "Joins", "Join us", "A join"]) await posts.create(db, { title });
    expect(await get("/titles?q=JOIN")).toEqual({ status: 200, body: { titles: ["Join us", "Joins", "A join"] } });
  });

  it("gives the newest eight", async () => {
    for (const n of "123456789") await posts.create(db, { title: `Part ${n}` });
    expect((await get("/titles?q=part")).body.titles).toEqual([..."98765432"].map((n) => `Part ${n}`));
  });

  it.each(["", "q=+", "q=%00", "q=a&q=b"])("answers 422 to ?%s", async (query) => {
    expect(await get(`/titles?${query}`)).toMatchObject({ status: 422, body: { issues: [{ field: "q" }] } });
  });
});
