import Fastify, { type FastifyInstance } from "fastify";
import { answerError } from "./errors.js";
import { accountRoutes } from "./routes/accounts.js";
import { dashboardRoutes } from "./routes/dashboard.js";
import { pageRoutes } from "./routes/page.js";
import { postRoutes } from "./routes/posts.js";
import type { Services } from "./services.js";

export function buildApp(services: Services): FastifyInstance {
  const app = Fastify({ bodyLimit: 64 * 1024, requestTimeout: 30_000, logger: { level: "warn" } });
  app.setErrorHandler(answerError);
  app.setNotFoundHandler((_, reply) => reply.code(404).send({ error: "There is no such route." }));
  // Without this, a client that was being served when close() began could keep it waiting on an idle connection.
  app.addHook("onSend", async (_, reply) => {
    if (!app.server.listening) reply.header("connection", "close");
  });
  app.register(accountRoutes, services);
  app.register(postRoutes, services);
  app.register(dashboardRoutes, services);
  app.register(pageRoutes);
  return app;
}
