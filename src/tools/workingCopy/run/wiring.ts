/** Makes the parts that work one copy, and hands each the others that it needs. */
import { prefixed } from '../../../base/log.ts';
import type { Drive } from '../../../drive/drive.ts';
import type { Surroundings } from '../../../drive/surroundings.ts';
import { Adoption } from '../act/adoption.ts';
import { Checks } from '../act/checks.ts';
import { Downloads } from '../act/downloads.ts';
import { Removals } from '../act/removals.ts';
import { Structure } from '../act/structure.ts';
import { Uploads } from '../act/uploads.ts';
import { ControlFolder } from '../disk/controlFolder.ts';
import type { CopyDisk } from '../disk/copyDisk.ts';
import { ReplacedFiles } from '../disk/replacedFiles.ts';
import { Watches } from '../disk/watches.ts';
import { CloudChanges } from '../look/cloudChanges.ts';
import { CloudListings } from '../look/cloudListings.ts';
import { Roots } from '../look/roots.ts';
import { scan } from '../look/scan.ts';
import { Survey } from '../look/survey.ts';
import { Places } from '../places.ts';
import type { CopyRecord } from '../registry.ts';
import type { CopyState } from '../state.ts';
import { Chores } from './chores.ts';
import { DeletionGate } from './deletionGate.ts';
import { Engine } from './engine.ts';
import { Executor } from './executor.ts';
import { ListingJobs } from './listingJobs.ts';
import { OutboxRoom } from './outboxRoom.ts';
import { Passes } from './passes.ts';
import { Problems } from './problems.ts';
import { Schedule } from './schedule.ts';
import { Transfers } from './transfers.ts';

interface Needs {
  readonly record: CopyRecord;
  readonly drive: Drive;
  readonly disk: CopyDisk;
  readonly surroundings: Pick<Surroundings, 'window' | 'clock' | 'log'>;
  readonly onReport: () => void;
}

export function startEngine({ record, drive, disk, surroundings, onReport }: Needs): Engine {
  const { window, clock } = surroundings;
  const { id, root } = record;
  const log = prefixed(surroundings.log, `working copy ${root}`);
  const life = new AbortController();
  const { signal } = life;
  const agreed = drive.copies.agreedPaths(id);
  const state: CopyState = drive.copies.values(id);

  const places = new Places({ root, disk, drive, agreed });
  const control = new ControlFolder(disk, root, id);
  const createHasher = drive.copies.hasher.bind(drive.copies);
  const replacedFiles = new ReplacedFiles({ disk, root, control, createHasher, clock, log });
  const watches = new Watches({ disk, places, log, onHint: (folder, path) => engine.onHint(folder, path) });

  const roots = new Roots({ record, disk, drive, agreed, state, places, control });
  const cloudChanges = new CloudChanges({ drive, agreed, state, places });
  const cloudListings = new CloudListings({ drive, agreed, state, places, clock, signal });

  const checks = new Checks({ drive, agreed, state, places, control, cloudChanges, window, clock, signal });
  const structure = new Structure({ disk, drive, agreed, places, checks });
  const uploads = new Uploads({ disk, drive, agreed, places, checks, structure, clock });
  const removals = new Removals({ disk, drive, agreed, places, replacedFiles, checks, uploads, clock });
  const downloads = new Downloads({ disk, drive, agreed, places, control, replacedFiles, checks, removals, clock });
  const adoption = new Adoption({ disk, drive, agreed, places, checks, uploads, clock });

  const schedule = new Schedule({ clock, onDue: () => engine.onDue() });
  const problems = new Problems({ schedule, clock, log });
  const listings = new ListingJobs({ cloudListings, problems, schedule, clock, log, signal });
  const outboxRoom = new OutboxRoom({ drive, clock, signal });
  const transfers = new Transfers({
    drive,
    places,
    roots,
    outboxRoom,
    uploads,
    downloads,
    adoption,
    problems,
    schedule,
    clock,
    signal,
  });
  const isBusy = (path: string): boolean => transfers.isBusy(path);
  const passes = new Passes({
    drive,
    agreed,
    state,
    cloudChanges,
    listings,
    transfers,
    problems,
    schedule,
    gates: {
      deleteInCloud: new DeletionGate({ deletedOn: 'disk', drive, agreed, state, clock }),
      deleteOnDisk: new DeletionGate({ deletedOn: 'cloud', drive, agreed, state, clock }),
    },
    createSurvey: (rules) => new Survey({ disk, drive, agreed, places, watches, isBusy, clock, signal }, rules),
    createExecutor: () => new Executor({ drive, structure, removals, transfers, problems, schedule, signal }),
  });
  const engine: Engine = new Engine({
    drive,
    agreed,
    state,
    control,
    roots,
    watches,
    cloudChanges,
    scan: () => scan({ disk, agreed, places, watches, signal }),
    passes,
    listings,
    transfers,
    problems,
    outboxRoom,
    schedule,
    chores: new Chores({ drive, control, replacedFiles, transfers, clock, log, signal }),
    onReport,
    window,
    clock,
    log,
    life,
  });
  return engine;
}
