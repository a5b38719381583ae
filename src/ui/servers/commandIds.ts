export const COMMAND_IDS = ['cloudfs.removeServer', 'cloudfs.editServers'] as const;

export type CommandId = (typeof COMMAND_IDS)[number];
