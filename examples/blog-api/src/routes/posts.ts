import type { FastifyInstance } from "fastify";
import { ArgumentError, columns, sql, t } from "rowsplit";
import { from, insert, schemaOf } from "rowsplit/model";
import { z } from "zod";
import { authenticate } from "../auth/authenticate.js";
import { invalid } from "../errors.js";
import { Page, text } from "../input.js";
import { Author, Post } from "../models.js";
import type { Services } from "../services.js";

const { title, body } = schemaOf(Post).shape;
const NewPost = z.object({ title: title.pipe(text(200)), body: body.pipe(text(10_000)) });
const Search = Page.extend({ q: text(200), after: z.string().optional() });
const Completion = Search.pick({ q: true });

/** Binding keeps text out of the SQL, but `%`, `_` and `\` still mean something to LIKE. */
const escapeLike = (value: string) => value.replace(/[\\%_]/g, "\\$&");

export async function postRoutes(app: FastifyInstance, { db, secret }: Services) {
  app.post("/posts", async (request, reply) => {
    const author = await authenticate(request, { db, secret });
    const post = await insert(db, Post, { ...NewPost.parse(request.body), author });
    return reply.code(201).send({ post: { ...post, author } });
  });

  app.get("/feed", async (request) => {
    const { page, perPage } = Page.parse(request.query);
    // Both tables have an `id`, and neither needs an alias.
    const rows = await db.queryAll(
      sql`select p.*, ${columns(Author, "u")}
          from posts p join users u on u.id = p.author_id
          order by p.id desc
          limit ${perPage} offset ${(page - 1) * perPage}`,
      [Post, Author],
    );
    return { posts: rows.map(([post, author]) => ({ ...post, author })) };
  });

  app.get("/search", async (request) => {
    const { q, page, perPage, after } = Search.parse(request.query);
    const matches = from(Post)
      .where((p) => p.title.ilike(`%${escapeLike(q)}%`))
      .orderBy((p) => p.id.desc())
      .preload("author");
    if (after === undefined) return { posts: await matches.paginate(page, perPage).all(db) };
    const { items, next } = await matches.page(db, { size: perPage, after: after || null }).catch((error) => {
      throw error instanceof ArgumentError ? invalid({ after: ["Must be the `next` of an earlier page"] }) : error;
    });
    return { posts: items, next };
  });

  app.get("/titles", async (request) => {
    const q = escapeLike(Completion.parse(request.query).q);
    const titles = await db.queryAll(
      sql`select title from posts
          where title ilike ${`%${q}%`}
          group by title
          order by title ilike ${`${q}%`} desc, max(id) desc
          limit 8`,
      t.string,
    );
    return { titles };
  });
}
