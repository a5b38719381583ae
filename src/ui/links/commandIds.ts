export const COMMAND_IDS = [
  'cloudfs.openInBrowser',
  'cloudfs.copyLink',
  'cloudfs.revokeLink',
  'cloudfs.openLink',
] as const;

export type CommandId = (typeof COMMAND_IDS)[number];
