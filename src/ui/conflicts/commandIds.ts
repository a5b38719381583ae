export const COMMAND_IDS = [
  'cloudfs.resolve',
  'cloudfs.compareConflict',
  'cloudfs.mergeConflict',
  'cloudfs.finishMerge',
  'cloudfs.keepMine',
  'cloudfs.keepTheirs',
  'cloudfs.keepBoth',
  'cloudfs.retryChange',
  'cloudfs.saveChangeAs',
  'cloudfs.discardChange',
] as const;

export type CommandId = (typeof COMMAND_IDS)[number];
