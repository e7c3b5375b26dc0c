import { randomBytes } from "node:crypto";
import { buildApp } from "./app.js";
import { readConfig } from "./config.js";
import { openDatabase } from "./database.js";

async function main() {
  const config = readConfig(process.env);
  if (!config.JWT_SECRET) console.warn("JWT_SECRET is not set: using a random one, so a restart signs everyone out.");
  if (config.DATABASE_URL === "pglite:") console.warn("The data is in memory. Set DATABASE_URL to keep it.");
  const secret = config.JWT_SECRET ? Buffer.from(config.JWT_SECRET) : randomBytes(32);

  // Disposed in reverse order: the app finishes its requests, then the database closes.
  await using db = await openDatabase(config.DATABASE_URL);
  await using app = buildApp({ db, secret });

  const stopped = new Promise((resolve) => process.on("SIGINT", resolve).on("SIGTERM", resolve));
  console.log(`Listening on ${await app.listen({ host: config.HOST, port: config.PORT })}`);
  await stopped;
}

main().catch((error: unknown) => {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
});
