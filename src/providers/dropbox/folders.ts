import type { files } from 'dropbox';
import type { Call, Destination } from '../provider.ts';
import type { Api } from './api.ts';
import { itemTrouble } from './errors.ts';
import { pathOf } from './items.ts';
import { folderWithId } from './lookup.ts';

const JOB_WAITS_MS = [100, 250, 500, 1000, ...Array<number>(30).fill(2000)];

type Made = files.FolderMetadata | Error;

/** Runs under the namespace lock: these routes take no id, so no move of ours may follow the look-up of a path. */
export async function createFolders(api: Api, places: readonly Destination[], call: Call): Promise<Made[]> {
  const lookUps = [...new Set(places.map(({ parentId }) => parentId))].map(async (id) => {
    const path = await folderWithId(api, id)
      .then(pathOf)
      .catch((error: Error) => error);
    return [id, path] as const;
  });
  const parents = new Map(await Promise.all(lookUps));
  const wanted = places.map(({ parentId, name }) => {
    const parent = parents.get(parentId);
    return parent instanceof Error ? parent : `${parent}/${name}`;
  });
  const made = await createAt(
    api,
    wanted.filter((path) => typeof path === 'string'),
    call,
  );
  return wanted.map((path) =>
    path instanceof Error
      ? path
      : (made.shift() ?? itemTrouble('Dropbox did not say whether it made the folder. Try again.')),
  );
}

async function createAt(api: Api, paths: string[], call: Call): Promise<Made[]> {
  const [path] = paths;
  if (path === undefined) return [];
  if (paths.length === 1) {
    const route = { route: 'files/create_folder_v2', argument: { path } };
    return [(await api.write<files.CreateFolderResult>(route, call)).metadata];
  }
  const batch = { route: 'files/create_folder_batch', argument: { paths } };
  const launch = await api.write<files.CreateFolderBatchLaunch>(batch, call);
  const result = launch['.tag'] === 'async_job_id' ? await outcomeOfJob(api, launch.async_job_id) : launch;
  if (result['.tag'] !== 'complete') throw api.refusal(result);
  return result.entries.map((entry) => (entry['.tag'] === 'success' ? entry.metadata : api.refusal(entry.failure)));
}

async function outcomeOfJob(api: Api, async_job_id: string): Promise<files.CreateFolderBatchJobStatus> {
  for (const wait of JOB_WAITS_MS) {
    await api.clock.sleep(wait);
    const status = await api.read<files.CreateFolderBatchJobStatus>({
      route: 'files/create_folder_batch/check',
      argument: { async_job_id },
    });
    if (status['.tag'] !== 'in_progress') return status;
  }
  throw itemTrouble('Dropbox is taking too long to make the folders. Try again later.');
}
