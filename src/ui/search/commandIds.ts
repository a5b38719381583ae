export const COMMAND_IDS = [
  'cloudfs.goToFile',
  'cloudfs.search',
  'cloudfs.replace',
  'cloudfs.replaceResults',
  'cloudfs.undoReplace',
  'cloudfs.editSearch',
  'cloudfs.searchAgain',
  'cloudfs.cancelSearch',
  'cloudfs.clearSearch',
  'cloudfs.showMoreResults',
] as const;

export type CommandId = (typeof COMMAND_IDS)[number];
