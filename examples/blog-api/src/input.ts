import { z } from "zod";

/** Trims and bounds text, and refuses what PostgreSQL cannot store: NUL and half a surrogate pair. */
export function text(maxLength: number) {
  return z
    .string()
    .trim()
    .min(1)
    .max(maxLength)
    .regex(/^[^\0\p{Surrogate}]*$/u, "Must be well-formed text without NUL characters");
}

export const Page = z.object({
  page: z.coerce.number().int().min(1).max(10_000).default(1),
  perPage: z.coerce.number().int().min(1).max(50).default(20),
});
