import type { Call } from './provider.ts';

export function isInteractive(call: Call | undefined): boolean {
  return (call?.priority ?? 'interactive') === 'interactive';
}
