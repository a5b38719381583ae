import type { Call, Priority } from './provider.ts';

/** The most urgent first. */
export const PRIORITIES: readonly Priority[] = ['interactive', 'bulk', 'background'];

export function priorityOf(call: Call | undefined): Priority {
  return call?.priority ?? 'interactive';
}

export function isInteractive(call: Call | undefined): boolean {
  return priorityOf(call) === 'interactive';
}

/** 0 for the most urgent. */
export function rankOf(call: Call | undefined): number {
  return PRIORITIES.indexOf(priorityOf(call));
}
