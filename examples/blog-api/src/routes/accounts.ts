import type { FastifyInstance } from "fastify";
import { defineSave, from } from "rowsplit/model";
import { z } from "zod";
import { hashPassword, verifyPassword } from "../auth/passwords.js";
import { signToken } from "../auth/tokens.js";
import { HttpError, invalid } from "../errors.js";
import { text } from "../input.js";
import { User } from "../models.js";
import type { Services } from "../services.js";

const SignIn = z.object({ email: text(254).pipe(z.email()), password: z.string().max(200) });

const SignUp = SignIn.extend({
  name: text(100),
  password: SignIn.shape.password.min(8),
  passwordConfirmation: z.string(),
}).refine((input) => input.password === input.passwordConfirmation, {
  path: ["passwordConfirmation"],
  message: "Must be the same as the password",
});

const signUp = defineSave(User, SignUp, async ({ password }) => ({ passwordHash: await hashPassword(password) }));

export async function accountRoutes(app: FastifyInstance, { db, secret }: Services) {
  async function signedIn({ id, name, email }: User) {
    return { user: { id, name, email }, token: await signToken(secret, id) };
  }

  app.post("/sign-up", async (request, reply) => {
    const result = await signUp.create(db, request.body);
    if (result.ok) return reply.code(201).send(await signedIn(result.record));
    if (result.kind === "invalid") throw invalid(result.errors);
    throw new HttpError(409, "That email already has an account. Sign in, or use another.");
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
