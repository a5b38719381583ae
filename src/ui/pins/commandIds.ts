export const COMMAND_IDS = ['cloudfs.keepOffline', 'cloudfs.stopKeepingOffline', 'cloudfs.clearCache'] as const;

export type CommandId = (typeof COMMAND_IDS)[number];
