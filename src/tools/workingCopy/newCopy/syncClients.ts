import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';

/** The names that sync clients give their top folder. The last two are those of macOS for all clients and for iCloud. */
const FOLDER_NAME =
  /^((Dropbox|OneDrive|Google ?Drive|My Drive|Shared drives|iCloud ?Drive|Nextcloud|ownCloud|Yandex\.?Disk)( [-(].*)?|CloudStorage|Mobile Documents)$/;
/** What they keep in that folder, whatever its name. */
const MARK =
  /^(\.dropbox\.cache|\.tmp\.drive(down|up)load|\.stfolder|\._?sync_\w+\.db|\.849C9593-D756-4E56-8D6E-42412F2A707B)$/;

/** The top folder of a desktop sync client at or above this one, as far as its name or its contents show. */
export async function syncClientFolderAround(folder: string): Promise<string | undefined> {
  for (let at = folder; at !== path.dirname(at) && at !== os.homedir(); at = path.dirname(at)) {
    const names = await fs.readdir(at).catch(() => undefined);
    if (names && (FOLDER_NAME.test(path.basename(at)) || names.some((name) => MARK.test(name)))) return at;
  }
  return undefined;
}
