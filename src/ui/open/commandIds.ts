export const COMMAND_IDS = ['cloudfs.openFolder', 'cloudfs.openFile', 'cloudfs.refresh'] as const;

export type CommandId = (typeof COMMAND_IDS)[number];
