export const COMMAND_IDS = [
  'cloudfs.openInThisWindow',
  'cloudfs.openInNewWindow',
  'cloudfs.addToWorkspace',
  'cloudfs.refreshDrives',
  'cloudfs.removeFromRecent',
  'cloudfs.upload',
  'cloudfs.signOut',
] as const;

export type CommandId = (typeof COMMAND_IDS)[number];
