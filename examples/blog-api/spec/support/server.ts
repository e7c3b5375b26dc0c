import { randomBytes } from "node:crypto";
import { truncateAll } from "rowsplit/model";
import { afterAll, beforeEach } from "vitest";
import { buildApp } from "../../src/app.js";
import { openDatabase } from "../../src/database.js";

// Each spec file that imports this gets its own server and in-memory database, emptied before each test.
export const db = await openDatabase("pglite:");
export const secret = randomBytes(32);
const app = buildApp({ db, secret });
export const origin = await app.listen({ host: "127.0.0.1", port: 0 });

beforeEach(() => truncateAll(db, { except: ["migrations"] }));
afterAll(async () => {
  await app.close();
  await db.close();
});

async function send(path: string, token: string | undefined, init: RequestInit) {
  const headers = { "content-type": "application/json", ...(token && { authorization: `Bearer ${token}` }) };
  const response = await fetch(origin + path, { ...init, headers });
  return { status: response.status, body: JSON.parse(await response.text()) };
}

export const get = (path: string, token?: string) => send(path, token, {});

export const post = (path: string, body: unknown, token?: string) =>
  send(path, token, { method: "POST", body: JSON.stringify(body) });
