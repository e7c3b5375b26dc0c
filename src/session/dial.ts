import { ConnectionError, messageOf } from "../errors.js";
import { connectWithPg } from "../wire/pg-transport.js";
import { Wire } from "../wire/wire.js";
import type { Config } from "./config.js";

export async function dial({ options, wire }: Config): Promise<Wire> {
  const port = options.port ?? options.ports?.[0];
  try {
    return new Wire(await connectWithPg({ ...options, port, query_timeout: undefined }), wire);
  } catch (cause) {
    throw new ConnectionError(`Could not connect: ${messageOf(cause)}. Check the URL.`, "not-sent", { cause });
  }
}
