/**
 * Runs in the page, before the editor. Left alone, the editor hides a toast after 10 to 15 s, shows three at a time, and
 * shows no more than three new ones in 800 ms. Whether a test sees its toast would depend on the machine's speed.
 *
 * No setting changes that, so the limits are lifted on the class, which gives itself away as it sets one of its fields.
 * VS Code 1.104 has other names for them, and keeps its limits.
 */
export function keepToasts(): void {
  const field = 'addedToastsIntervalCounter';
  Object.defineProperty(Object.prototype, field, {
    configurable: true,
    set(value) {
      delete (Object.prototype as any)[field];
      this[field] = value;
      const toasts = this.constructor;
      toasts.MAX_NOTIFICATIONS = toasts.SPAM_PROTECTION.limit = Infinity;
      for (const severity in toasts.PURGE_TIMEOUT) toasts.PURGE_TIMEOUT[severity] = 3_600_000;
    },
  });
}
