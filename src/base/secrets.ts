/** The part of VS Code's SecretStorage that code outside the editor may use. */
export interface Secrets {
  get(key: string): PromiseLike<string | undefined>;
  store(key: string, value: string): PromiseLike<void>;
  delete(key: string): PromiseLike<void>;
}

const SILENCE_MS = 10_000;
const unanswered = new Set<{ readonly askedAt: number }>();

/** Pass each call to SecretStorage through this, so that `isCutOff` knows of it. */
export async function trackSecretCall<T>(call: PromiseLike<T>): Promise<T> {
  const question = { askedAt: performance.now() };
  unanswered.add(question);
  try {
    return await call;
  } finally {
    unanswered.delete(question);
  }
}

/**
 * Whether this extension host seems to have lost its window. A remote host lives on for hours after the connection has
 * dropped, and the only sign is that its calls to the window, such as those to SecretStorage, are never answered.
 */
export function isCutOff(): boolean {
  const [oldest] = unanswered;
  return oldest !== undefined && performance.now() - oldest.askedAt > SILENCE_MS;
}
