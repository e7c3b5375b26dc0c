import { ConfigurationError } from "../errors.js";
import { didYouMean } from "../near-name.js";
import type { Driver } from "./drivers/driver.js";
import { pgliteDriver } from "./drivers/pglite.js";
import { postgresDriver } from "./drivers/postgres.js";

const SCHEME = /^[a-z][a-z\d+.-]*$/;

const drivers = new Map<string, Driver>([
  ["postgres", postgresDriver],
  ["postgresql", postgresDriver],
  ["pglite", pgliteDriver],
]);

/** Makes `open()` and `connect()` use `driver` for URLs that start with `scheme:`. */
export function registerDriver(scheme: string, driver: Driver): void {
  const name = String(scheme).toLowerCase().replace(/:$/, "");
  if (!SCHEME.test(name) || typeof driver?.open !== "function") {
    throw new ConfigurationError(
      'registerDriver() takes a scheme such as "mydb", and an object with an open() method.',
    );
  }
  if ((drivers.get(name) ?? driver) !== driver) {
    throw new ConfigurationError(`The scheme ${name}: has a driver already. Choose another scheme.`);
  }
  drivers.set(name, driver);
}

/** With no URL it is the `postgres:` driver, which reads the `PG*` variables. */
export function driverFor(url: string): Driver {
  if (url === "") return postgresDriver;
  const scheme = /^([^:]*):/.exec(url)?.[1]?.toLowerCase() ?? "";
  const driver = drivers.get(scheme);
  if (driver) return driver;
  const advice = `Use one of ${[...drivers.keys()].map((name) => `${name}:`).join(", ")}, or add a driver with registerDriver().`;
  if (!SCHEME.test(scheme))
    throw new ConfigurationError(`The database URL has no scheme, as in postgres://host/database. ${advice}`);
  throw new ConfigurationError(
    `There is no driver for the scheme ${scheme}:.${didYouMean(scheme, drivers.keys())} ${advice}`,
  );
}
