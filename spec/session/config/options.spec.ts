import { inspect } from "node:util";
import { ConfigurationError, ConnectionError, type OpenOptions, open, PoolTimeoutError, t } from "rowsplit";
import { describe, expect, it } from "vitest";
import { rejection } from "../../support/failure.js";
import { eventually, useRig } from "../pool/support.js";

const rig = useRig();
const SECRET = "hunter2";
const urlWith = (changes: Partial<URL>) => Object.assign(new URL(rig.url), changes).href;
const shown = (value: unknown) => inspect(value, { depth: null, showHidden: true });

/** `open` is lazy, so none of these URLs is ever dialled. */
function refusal(url: string, options?: object): string {
  try {
    open(url, options as OpenOptions);
  } catch (error) {
    expect(error).toBeInstanceOf(ConfigurationError);
    expect(shown(error)).not.toContain(SECRET);
    return (error as Error).message;
  }
  return expect.fail("open() accepted it");
}

describe("open refuses at once, without showing the password,", () => {
  it.each([
    ["max_pool_size=0", "max_pool_size"],
    ["max_pool_size=1.5", "max_pool_size"],
    ["max_pool_size=", "max_pool_size"],
    [`initial_pool_size=${SECRET}`, "initial_pool_size"],
    ["max_idle_pool_size=-1", "max_idle_pool_size"],
    ["checkout_timeout=5s", "checkout_timeout"],
    ["idle_timeout=Infinity", "idle_timeout"],
    ["retry_delay=-1", "retry_delay"],
    ["retry_attempts=0.5", "retry_attempts"],
    ["prepared_statements=maybe", "prepared_statements"],
    ["pipelining=", "pipelining"],
    ["target_session_attrs=master", "prefer-standby"],
    ["sslmode=on", "sslmode"],
    ["port=70000", "port"],
    ["port=1,2", "2 ports"],
    ["max_pool_sise=3", "max_pool_size"],
    ["constructor=1", "constructor"],
    ["initial_pool_size=3&max_pool_size=2", /initial_?pool_?size/i],
  ])("?%s", (search, named) => {
    expect(refusal(urlWith({ password: SECRET, search }))).toMatch(named);
  });

  it.each([
    [{ maxPoolSize: "3" }, "maxPoolSize"],
    [{ checkoutTimeout: Number.NaN }, "checkoutTimeout"],
    [{ maxIdlePoolSize: 11 }, "maxIdlePoolSize"],
    [{ onConnect: "set x = 1" }, "onConnect"],
    [{ password: [SECRET] }, "password"],
    [{ pasword: SECRET }, "password"],
    [{ max: 3 }, "maxPoolSize"],
    [{ max_pool_size: 3 }, "maxPoolSize"],
  ])("%o", (options, named) => {
    expect(refusal(urlWith({ password: SECRET }), options)).toContain(named);
  });

  it.each([`${SECRET}/x`, `1/${SECRET}`, `1?${SECRET}`, `1#${SECRET}`, `${SECRET}%zz`, `1?${SECRET}=x`])(
    "the unescaped password %s",
    (password) => {
      expect(refusal(`postgres://ann:${password}@${new URL(rig.url).host}/db`)).toContain("percent-encode");
    },
  );

  it("another scheme", () => {
    expect(refusal(urlWith({ password: SECRET }).replace(/^\w+/, "mysql"))).toContain("registerDriver()");
  });
});

describe("a URL", () => {
  it("sets the pool's options, in seconds, and an option overrides it", async () => {
    const url = urlWith({ search: "initial_pool_size=1&max_pool_size=7&checkout_timeout=0.3" });
    expect(rig.open({ initialPoolSize: 0, maxPoolSize: undefined }, url).stats).toMatchObject({
      connecting: 0,
      maxSize: 7,
    });
    const db = rig.open({ maxPoolSize: 1 }, url);
    await eventually(() => db.stats.idle).toBe(1);
    await db.usingConnection(() => rejection(db.exec("select 1"), PoolTimeoutError, "0.3 s"));
  });

  it("passes settings on to the server", async () => {
    const search = "options=-c%20search_path%3Dapp&statement_timeout=9000&prepared_statements=false";
    const db = rig.open({}, urlWith({ search }));
    const text = "select current_setting('search_path'), current_setting('statement_timeout'), count(*)";
    expect(await db.queryOne(`${text} from pg_prepared_statements`, [t.string, t.string, t.int])).toEqual([
      "app",
      "9s",
      0,
    ]);
  });
});

it("shows the password neither in a pool nor in its failure to log in", async () => {
  const db = rig.open({ retryAttempts: 0 }, urlWith({ username: "nobody_at_all", password: SECRET }));
  const error = await rejection(db.exec("select 1"), ConnectionError, "nobody_at_all");
  expect(error).toMatchObject({ outcome: "not-sent", code: expect.stringMatching(/^28/) });
  expect(shown([db, error]) + JSON.stringify([db, error])).not.toContain(SECRET);
});
