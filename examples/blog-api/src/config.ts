import { z } from "zod";

const Environment = z.object({
  DATABASE_URL: z.string().default("pglite:"),
  HOST: z.string().default("127.0.0.1"),
  PORT: z.coerce.number().int().min(0).max(65_535).default(3000),
  JWT_SECRET: z.string().min(32).optional(),
});

export type Config = z.infer<typeof Environment>;

/** An empty variable counts as unset: an empty host would listen on every interface. */
export function readConfig(env: NodeJS.ProcessEnv): Config {
  const result = Environment.safeParse(Object.fromEntries(Object.entries(env).filter(([, value]) => value)));
  if (!result.success) throw new Error(`Correct these environment variables:\n${z.prettifyError(result.error)}`);
  return result.data;
}
