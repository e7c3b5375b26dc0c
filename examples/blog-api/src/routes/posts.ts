import type { FastifyInstance } from "fastify";
import { columns, sql } from "rowsplit";
import { from, insert, schemaOf } from "rowsplit/model";
import { z } from "zod";
import { authenticate } from "../auth/authenticate.js";
import { Page, text } from "../input.js";
import { Author } from "../models/author.js";
import { Post } from "../models/post.js";
import type { Services } from "../services.js";

const { title, body } = schemaOf(Post).shape;
const NewPost = z.object({ title: title.pipe(text(200)), body: body.pipe(text(10_000)) });
const Search = Page.extend({ q: text(200) });

/** Binding keeps text out of the SQL, but `%`, `_` and `\` still mean something to LIKE. */
function escapeLike(literal: string): string {
  return literal.replace(/[\\%_]/g, "\\$&");
}

export async function postRoutes(app: FastifyInstance, services: Services) {
  const { db } = services;

  app.post("/posts", async (request, reply) => {
    const author = await authenticate(request, services);
    const post = await insert(db, Post, { ...NewPost.parse(request.body), authorId: author.id });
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
    const { q, page, perPage } = Search.parse(request.query);
    const posts = await from(Post)
      .where((p) => p.title.ilike(`%${escapeLike(q)}%`))
      .orderBy((p) => p.id.desc())
      .paginate(page, perPage)
      .preload("author")
      .all(db);
    return { posts };
  });
}
