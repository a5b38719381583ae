import type { ServerErrorCode } from './server.ts';

/** An error as `server.ts` asks for. Our own servers may throw a `CloudError` instead, whose kind counts as its code. */
export function serverError(code: ServerErrorCode, message: string, cause?: unknown): Error {
  return Object.assign(new Error(message, { cause }), { code });
}
