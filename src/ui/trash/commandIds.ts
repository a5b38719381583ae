export const COMMAND_IDS = ['cloudfs.showTrash', 'cloudfs.emptyTrash'] as const;

export type CommandId = (typeof COMMAND_IDS)[number];
