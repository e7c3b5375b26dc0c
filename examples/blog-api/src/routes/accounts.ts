import type { FastifyInstance } from "fastify";
import { ConstraintError } from "rowsplit";
import { from, insert, schemaOf } from "rowsplit/model";
import { z } from "zod";
import { hashPassword, verifyPassword } from "../auth/passwords.js";
import { signToken } from "../auth/tokens.js";
import { HttpError } from "../errors.js";
import { text } from "../input.js";
import { User } from "../models/user.js";
import type { Services } from "../services.js";

const columns = schemaOf(User).shape;

const SignIn = z.object({
  email: columns.email.pipe(text(254)).pipe(z.email()),
  password: z.string().max(200),
});

const SignUp = SignIn.extend({
  name: columns.name.pipe(text(100)),
  password: SignIn.shape.password.min(8),
  passwordConfirmation: z.string(),
}).refine((input) => input.password === input.passwordConfirmation, {
  path: ["passwordConfirmation"],
  message: "Must be the same as the password",
});

export async function accountRoutes(app: FastifyInstance, { db, secret }: Services) {
  async function signedIn({ id, name, email }: User) {
    return { user: { id, name, email }, token: await signToken(secret, id) };
  }

  app.post("/sign-up", async (request, reply) => {
    const { name, email, password } = SignUp.parse(request.body);
    try {
      const user = await insert(db, User, { name, email, passwordHash: await hashPassword(password) });
      return reply.code(201).send(await signedIn(user));
    } catch (error) {
      // The index decides: a look-up beforehand would let two requests at once both pass.
      if (error instanceof ConstraintError && error.constraint === "users_email_key") {
        throw new HttpError(409, "That email already has an account. Sign in, or use another.");
      }
      throw error;
    }
  });

  app.post("/sign-in", async (request) => {
    const { email, password } = SignIn.parse(request.body);
    const user = await from(User)
      .where((u) => u.email.lower().eq(email.toLowerCase()))
      .firstOrNull(db);
    const matches = await verifyPassword(password, user?.passwordHash);
    if (!user || !matches) throw new HttpError(401, "The email or the password is wrong.");
    return signedIn(user);
  });
}
