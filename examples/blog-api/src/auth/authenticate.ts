import type { FastifyRequest } from "fastify";
import { from } from "rowsplit/model";
import { HttpError } from "../errors.js";
import { Author } from "../models.js";
import type { Services } from "../services.js";
import { verifyToken } from "./tokens.js";

/** Gives the user that the request's bearer token names, or answers 401. */
export async function authenticate(request: FastifyRequest, { db, secret }: Services): Promise<Author> {
  const token = request.headers.authorization?.match(/^Bearer (\S+)$/i)?.[1];
  if (!token) throw new HttpError(401, "Sign in, and send the token as `Authorization: Bearer <token>`.");

  const id = await verifyToken(secret, token);
  const author = id === null ? null : await from(Author).findOrNull(db, id);
  if (!author) throw new HttpError(401, "The token is not valid or has expired. Sign in again.");
  return author;
}
