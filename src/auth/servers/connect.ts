/** From an entry to a provider. Code of other extensions runs here, so nothing that it returns is taken on trust. */
import * as vscode from 'vscode';
import type { Description, Entry, Secrets, ServerType } from '../../api/api.ts';
import { inTime, type ServerTypes } from '../../api/serverTypes.ts';
import { systemClock } from '../../base/clock.ts';
import type { Log } from '../../base/log.ts';
import { messageOf } from '../../providers/errors.ts';
import type { Server } from '../../providers/paths/server.ts';
import type { Provider } from '../../providers/provider.ts';
import { serverKey } from '../../providers/serverKey.ts';
import { ServerEntryError } from '../../providers/service.ts';
import { SERVERS_SETTING } from './entries.ts';

const { t } = vscode.l10n;

/** How long a call to another extension's server may show no progress. */
const PATIENCE_MS = 60_000;
const REQUIRED_METHODS = ['list', 'stat', 'read', 'write', 'remove'] as const;

/** An entry that its type has accepted. */
export interface DescribedServer extends Required<Pick<Description, 'address' | 'secrets' | 'exposesSecrets'>> {
  readonly name: string;
  readonly entry: Entry;
  readonly type: ServerType;
  readonly isBuiltIn: boolean;
  readonly user: string | undefined;
  /** See `serverKey`. */
  readonly key: string;
}

export function badEntry(name: string, problem: string): ServerEntryError {
  return new ServerEntryError(
    t('The entry "{0}" in the setting {1} cannot be used. {2}', name, SERVERS_SETTING, problem),
  );
}

export async function describe(types: ServerTypes, name: string, entry: Entry): Promise<DescribedServer> {
  try {
    const type = await types.load(entry.type);
    const { address, user, secrets = [], exposesSecrets = false } = type.describe(structuredClone(entry));
    if (typeof address !== 'string' || !address) throw new Error(t('Its extension gave no address for it.'));
    const key = serverKey(name, entry.type, address, user);
    return { name, entry, type, isBuiltIn: types.isBuiltIn(entry.type), address, user, secrets, exposesSecrets, key };
  } catch (error) {
    throw badEntry(name, messageOf(error));
  }
}

/** Costs no request. */
export async function connect(
  { name, entry, type, isBuiltIn }: DescribedServer,
  secrets: () => Promise<Secrets | undefined>,
  log: Log,
): Promise<{ server: Server; provider: Provider }> {
  const { adaptServer } = await import('../../providers/paths/adapter.ts');
  try {
    const connecting = type.connect(structuredClone(entry), { name, secrets });
    const server = await (isBuiltIn ? connecting : inTime(connecting));
    const missing = REQUIRED_METHODS.find((method) => typeof server?.[method] !== 'function');
    if (missing) throw new Error(t('Its extension gave a server without "{0}".', missing));
    const patienceMs = isBuiltIn ? undefined : PATIENCE_MS;
    return { server, provider: adaptServer(server, { name, clock: systemClock, log, patienceMs }) };
  } catch (error) {
    throw new ServerEntryError(t('The server "{0}" could not be opened. {1}', name, messageOf(error)));
  }
}
