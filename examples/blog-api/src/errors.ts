import type { FastifyError, FastifyReply, FastifyRequest } from "fastify";
import type { SaveErrors } from "rowsplit/model";
import { ZodError } from "zod";

/** An error whose message is meant for the client. */
export class HttpError extends Error {
  constructor(
    readonly statusCode: number,
    message: string,
  ) {
    super(message);
  }
}

/** Errors by field, as zod would have thrown them. */
export function invalid(errors: SaveErrors): ZodError {
  const issue = (field: string, message: string) => ({ code: "custom" as const, path: [field], message });
  return new ZodError(Object.entries(errors).flatMap(([field, all = []]) => all.map((text) => issue(field, text))));
}

export function answerError(error: FastifyError | HttpError | ZodError, request: FastifyRequest, reply: FastifyReply) {
  if (error instanceof ZodError) {
    const issues = error.issues.map(({ path, message }) => ({ field: path.join("."), message }));
    return reply.code(422).send({ error: "The request is not valid.", issues });
  }

  const status = error.statusCode ?? 500;
  if (status === 401) reply.header("www-authenticate", "Bearer");
  if (status < 500) return reply.code(status).send({ error: error.message });

  // Only the stack: a database error's `detail` can quote a whole row, password hash included.
  request.log.error(error.stack);
  return reply.code(500).send({ error: "Something went wrong on the server." });
}
