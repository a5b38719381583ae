export const QUIRKS = {
  emptyPages: 'Listings and the change feed come three entries at a time, and every other page is empty.',
  additionsFirst: 'The feed reports the new place of a moved item before the deletion of the old one.',
  deleteEachChild: 'The feed reports a deletion for everything inside a deleted or moved folder as well.',
  compactFeed: 'The feed keeps only the last entry for each path.',
  silentCaseChanges: 'The feed leaves out a rename that changes only the case.',
  lowerCaseParents: 'The folders in path_display are in lower case.',
  caseRenameWorks: 'A move that changes only the case takes effect, where by default it succeeds and does nothing.',
  caseRenameRefused: 'A move that changes only the case fails as a conflict.',
  freshSourceMissing: 'The first move of each uploaded file fails with from_lookup/not_found.',
  freshFolderDenied: 'The first write into each folder made through the API fails with no_write_permission.',
  slowCommits: 'A change holds the namespace lock for 20 ms rather than for a turn of the event loop.',
  noLockContention: 'Changes that overlap do not collide.',
  lockLostInBatch: 'The first try at each entry of a batch fails with too_many_write_operations.',
  asyncBatches: 'create_folder_batch answers with a job to poll.',
  appFolder: 'The app is confined to its own folder, so a call that names a path root is refused.',
  plainTextThrottle: 'A 429 has a plain text body.',
  longpollBackoff: 'A long poll asks for 60 seconds of rest afterwards.',
  linkWithoutMetadata: 'shared_link_already_exists does not carry the link.',
} as const;

export type Quirk = keyof typeof QUIRKS;
