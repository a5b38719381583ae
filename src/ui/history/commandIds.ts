export const COMMAND_IDS = ['cloudfs.showHistory', 'cloudfs.restoreVersion'] as const;

export type CommandId = (typeof COMMAND_IDS)[number];
