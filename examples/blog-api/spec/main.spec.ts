import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, rm } from "node:fs/promises";
import { request } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import { open } from "rowsplit";
import { expect, it, onTestFinished } from "vitest";
import { openDatabase } from "../src/database.js";

function start(env: NodeJS.ProcessEnv) {
  const child = spawn(process.execPath, ["--import", "tsx", "src/main.ts"], { env: { PORT: "0", ...env } });
  onTestFinished(() => void child.kill("SIGKILL"));
  const ended = Promise.all([once(child, "exit"), text(child.stderr)]).then(([[code], stderr]) => ({ code, stderr }));
  return { child, ended };
}

it("listens on loopback with a random secret, and finishes a request before it stops", async () => {
  const { child, ended } = start({ HOST: "" });
  const [line] = await once(createInterface(child.stdout), "line");
  expect(line).toMatch(/^Listening on http:\/\/127\.0\.0\.1:\d+$/);

  const headers = { "content-type": "application/json", expect: "100-continue" };
  const signUp = request(`${line.split(" ").at(-1)}/sign-up`, { method: "POST", headers });
  await once(signUp, "continue");
  child.kill("SIGTERM");
  const password = "a long enough password";
  signUp.end(JSON.stringify({ name: "ann", email: "ann@example.com", password, passwordConfirmation: password }));

  const [response] = await once(signUp, "response");
  expect(response.resume().statusCode).toBe(201);
  expect(await ended).toEqual({ code: 0, stderr: expect.stringContaining("JWT_SECRET is not set") });
});

it("refuses a short secret", async () => {
  expect(await start({ JWT_SECRET: "short" }).ended).toEqual({
    code: 1,
    stderr: expect.stringContaining("JWT_SECRET"),
  });
});

it("refuses a database that does not match the models, and leaves it as it was", async () => {
  const folder = await mkdtemp(join(tmpdir(), "blog-api-"));
  onTestFinished(() => rm(folder, { recursive: true }));
  const DATABASE_URL = `pglite:${folder}`;
  {
    await using db = open(DATABASE_URL);
    await db.script("create table users (id int primary key, email text not null)");
  }

  expect(await start({ DATABASE_URL }).ended).toEqual({ code: 1, stderr: expect.stringContaining("password_hash") });
  await using db = open(DATABASE_URL);
  expect(await db.scalar("select to_regclass('posts') is null")).toBe(true);
});

it("opens a folder that has the tables but no record of migrations", async () => {
  const folder = await mkdtemp(join(tmpdir(), "blog-api-"));
  onTestFinished(() => rm(folder, { recursive: true }));
  {
    await using old = await openDatabase(`pglite:${folder}`);
    await old.script("drop table migrations; insert into users values (default, 'ann', 'a@b.no', '', now(), now())");
  }
  await using db = await openDatabase(`pglite:${folder}`);
  expect(await db.scalar("select name from users")).toBe("ann");
});
