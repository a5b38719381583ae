export const COMMAND_IDS = [
  'cloudfs.createWorkingCopy',
  'cloudfs.openWorkingCopy',
  'cloudfs.pauseWorkingCopy',
  'cloudfs.resumeWorkingCopy',
  'cloudfs.syncWorkingCopy',
  'cloudfs.resolveWorkingCopy',
  'cloudfs.reconnectWorkingCopy',
  'cloudfs.stopWorkingCopy',
] as const;

export type CommandId = (typeof COMMAND_IDS)[number];
