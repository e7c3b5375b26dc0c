import type { FastifyInstance } from "fastify";
import { columns, sql, t } from "rowsplit";
import { authenticate } from "../auth/authenticate.js";
import { Author, Post } from "../models.js";
import type { Services } from "../services.js";

export async function dashboardRoutes(app: FastifyInstance, services: Services) {
  app.get("/dashboard", async (request) => {
    const me = await authenticate(request, services);
    // The three statements are sent together, and each result takes its placeholder's place.
    return services.db.pipeline((p) => ({
      postCount: p.scalar(sql`select count(*) from posts where author_id = ${me.id}`, t.int),
      latestPosts: p.queryAll(sql`select * from posts where author_id = ${me.id} order by id desc limit 5`, Post),
      topAuthors: p.queryAll(
        sql`select ${columns(Author, "u")}, count(*)
            from users u join posts p on p.author_id = u.id
            group by u.id
            order by count(*) desc, u.id
            limit 5`,
        { author: Author, postCount: t.int },
      ),
    }));
  });
}
