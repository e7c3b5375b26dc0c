import { errors, jwtVerify, SignJWT } from "jose";

const ALGORITHM = "HS256";

export function signToken(secret: Uint8Array, userId: number): Promise<string> {
  return new SignJWT()
    .setProtectedHeader({ alg: ALGORITHM })
    .setSubject(String(userId))
    .setIssuedAt()
    .setExpirationTime("1h")
    .sign(secret);
}

/** Gives the user's id, or `null` for a token that is malformed, forged or expired. */
export async function verifyToken(secret: Uint8Array, token: string): Promise<number | null> {
  try {
    const { payload } = await jwtVerify(token, secret, { algorithms: [ALGORITHM], requiredClaims: ["sub", "exp"] });
    return Number(payload.sub);
  } catch (error) {
    if (error instanceof errors.JOSEError) return null;
    throw error;
  }
}
