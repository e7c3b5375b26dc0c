import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { build } from "esbuild";
import type { FastifyInstance } from "fastify";

const web = join(import.meta.dirname, "../../web");

/** Bundles the page in memory as the server starts, so there is no build step to forget. */
export async function pageRoutes(app: FastifyInstance) {
  const { outputFiles } = await build({
    entryPoints: [join(web, "main.tsx")],
    bundle: true,
    format: "esm",
    minify: true,
    write: false,
  });

  const serve = (path: string, type: string, content: string) =>
    app.get(path, (_, reply) =>
      reply
        .type(`${type}; charset=utf-8`)
        .header("content-security-policy", "default-src 'self'; img-src data:")
        .send(content),
    );
  serve("/", "text/html", await readFile(join(web, "index.html"), "utf8"));
  serve("/style.css", "text/css", await readFile(join(web, "style.css"), "utf8"));
  serve("/main.js", "text/javascript", outputFiles[0]!.text);
}
