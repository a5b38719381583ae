/** One snapshot of the state of all drives, shared by the status bar, the views and the badges. */
import * as vscode from 'vscode';
import { Emitter } from '../../base/emitter.ts';
import type { Drive, Status } from '../../drive/drive.ts';
import { messageOf } from '../../providers/errors.ts';
import type { App } from '../app.ts';
import { ShownChange } from '../conflicts/shownChange.ts';
import { formerNameIn } from '../servers/keys.ts';
import { copiesOf } from '../workingCopy/copies.ts';
import { showCopy, type ShownCopy } from '../workingCopy/shownCopy.ts';
import { jobsChanged } from './jobs.ts';
import { Throttle } from './throttle.ts';

/** How many held changes of a drive are shown. The rest appear as these are resolved. */
const MOST_HELD = 200;

export interface DriveState extends Status {
  readonly root: vscode.Uri;
  /** The service and the account. */
  readonly label: string;
  readonly unsent: number;
  readonly isEncrypted: boolean;
}

export interface Snapshot {
  readonly drives: readonly DriveState[];
  /** Conflicts first. */
  readonly held: readonly ShownChange[];
  readonly copies: readonly ShownCopy[];
}

export class Overview {
  /** Fires with a new snapshot, a few times a second at most. */
  readonly changed = new Emitter<Snapshot>();
  readonly refresh: () => void;
  private readonly app: App;

  constructor(app: App) {
    this.app = app;
    const throttle = new Throttle(() => this.announce());
    this.refresh = throttle.request;
    app.context.subscriptions.push(
      throttle,
      app.clouds.drives.changed.on(this.refresh),
      app.clouds.drives.fileEvents.on(this.refresh),
      app.accounts.onDidSignIn(this.refresh),
      app.accounts.onDidSignOut(this.refresh),
      jobsChanged.on(this.refresh),
      copiesOf(app).changed.on(this.refresh),
    );
    void app.accounts.ready.then(this.refresh);
  }

  read(): Snapshot {
    const { clouds } = this.app;
    const drives: DriveState[] = [];
    const held: ShownChange[] = [];
    for (const drive of clouds.drives.all()) {
      const { scheme, authority, seal } = drive.spec;
      const status = drive.status();
      const unsent = status.waiting + status.conflicts + status.stopped;
      const account = clouds.accountOf(drive);
      if (!account && !seal && unsent === 0) continue;
      const former = formerNameIn(authority);
      const label = former
        ? vscode.l10n.t('Former server ({0})', former)
        : `${clouds.serviceOf(scheme)?.label} (${account?.label ?? authority})`;
      drives.push({ ...status, unsent, label, isEncrypted: seal !== undefined, root: clouds.uri(drive, []) });
      if (unsent > status.waiting) held.push(...this.heldOn(drive));
    }
    const copies = copiesOf(this.app)
      .all()
      .map((copy) => showCopy(this.app, copy));
    return { drives, held: held.sort((a, b) => Number(!a.conflict) - Number(!b.conflict)), copies };
  }

  private heldOn(drive: Drive): ShownChange[] {
    return drive.pendingChanges.held(MOST_HELD).map((change) => new ShownChange(this.app, drive, change));
  }

  private announce(): void {
    // Without the working copies, the snapshot would claim that all is synced.
    if (copiesOf(this.app).isLoading) return;
    try {
      this.changed.fire(this.read());
    } catch (error) {
      this.app.log.warn(`The status could not be shown. ${messageOf(error)}`);
    }
  }
}

let shared: Overview | undefined;

export function overviewOf(app: App): Overview {
  return (shared ??= new Overview(app));
}
