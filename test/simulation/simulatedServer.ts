/** A server addressed by path in a history: the network before it, the other device's hands, and the races it lost. */
import type { Clock } from '../../src/base/clock.ts';
import { CloudError } from '../../src/providers/errors.ts';
import type { Server } from '../../src/providers/paths/server.ts';
import { Random } from '../emulator/random.ts';
import type { Device } from '../emulator/service.ts';
import { type Behaviour, MemoryServer, type ServerRequest } from '../support/memoryServer.ts';
import { deviceOf } from '../support/serverDevice.ts';
import { type History, pick } from './history.ts';
import type { World } from './world.ts';

/** The simulation's names for a server that enforces conditions, and for one that does not. */
export const SERVERS = ['conditional', 'unconditional'] as const;
export type ServerName = (typeof SERVERS)[number];

export const isServer = (name: string): name is ServerName => SERVERS.includes(name as ServerName);

/** `repeat` is a lost reply after which the HTTP layer sends the request again. */
const FAULTS = ['lostReply', 'lostReply', 'repeat', 'repeat', 'drop', 'serverError', 'throttled'] as const;
/** From a look's arrival to that of the request that rests on it: four slow trips, if that request is sent twice. */
const LONGEST_RACE_MS = 2400;

const never = new Promise<never>(() => undefined);

export function behaviourOf(name: ServerName, { seed, isLone, server }: History): Behaviour {
  const random = new Random(seed + 3);
  const kind = random.below(3) === 0 ? 'disk' : 'bucket';
  return {
    kind,
    conditions:
      name === 'conditional' ? 'enforced' : pick(['ignored', 'rejected', 'broken'] as const, random.below(3))!,
    keepsVersions: kind === 'bucket' && random.below(2) === 0,
    hasSilentWrites: random.below(4) === 0,
    // A copy without an MD5 looks like someone's change, about which a lone writer would be asked.
    isMinimal: random.below(5) === 0 && (kind === 'bucket' || !isLone),
    ...server,
  };
}

/** What a window's look at a key showed, and when. */
interface Look {
  readonly at: number;
  readonly objects: ReadonlyMap<string, unknown>;
}

export class SimulatedServer {
  readonly memory: MemoryServer;
  readonly device: Device;
  /** Each request for this key fails. */
  broken: { readonly key: string; hits: number } | undefined;
  /** Runs just before the server deals with a request. A story uses it to act at that very moment. */
  beforeRequest: ((request: ServerRequest) => void) | undefined;
  readonly #world: World;
  readonly #textByTag = new Map<string, string>();

  constructor(world: World, behaviour: Behaviour) {
    this.#world = world;
    const memory = (this.memory = new MemoryServer(behaviour, world.time.now));
    const put = memory.put.bind(memory);
    memory.put = (...args) => {
      const stored = put(...args);
      this.#textByTag.set(stored.tag, stored.bytes.toString());
      return stored;
    };
    this.device = deviceOf(memory);
  }

  textOf(tag: string): string | undefined {
    return this.#textByTag.get(tag);
  }

  /** For one process. Each way takes its own time, so that requests and replies overtake each other. */
  connect(clock: Clock, isAlive: () => boolean, isVerbose: boolean): Server {
    const world = this.#world;
    const { random } = world;
    const latency = () => 1 + random.below(random.below(20) === 0 ? 600 : 30);
    const unreachable = (scope?: 'item') => new CloudError('unreachable', 'No answer.', { scope });
    const looks = new Map<string, Look[]>();
    return this.memory.connect(async (request, handle) => {
      const { method, key, to = '', signal } = request;
      for (;;) {
        if (!isAlive()) return never;
        await world.clock.sleep(latency(), signal);
        const fault = random.below(100) < world.failingPercent ? pick(FAULTS, random.below(FAULTS.length)) : undefined;
        if (isVerbose) world.tell(`      ${method} /${key.replace(/(probe)-\w+/, '$1')} ${to} ${fault ?? ''}`);
        let outcome: () => ReturnType<typeof handle>;
        try {
          if (world.emulator.network.offline || fault === 'drop') throw unreachable();
          if (fault === 'serverError' || (key === this.broken?.key && ++this.broken.hits)) throw unreachable('item');
          if (fault === 'throttled') throw new CloudError('throttled', 'Slow down.', { retryAfterMs: 1000 });
          this.beforeRequest?.(request);
          const reply = this.#watching(request, looks, handle);
          outcome = () => reply;
        } catch (error) {
          outcome = () => {
            throw error;
          };
        }
        await clock.sleep(latency(), signal);
        if (fault === 'lostReply') throw unreachable();
        if (fault !== 'repeat') return outcome();
      }
    });
  }

  /** Tells `Limits` of each text that a request destroys, and whether the window had just looked and not seen it. */
  #watching<T>({ method, key, to }: ServerRequest, looks: Map<string, Look[]>, handle: () => T): T {
    const { limits, time } = this.#world;
    const { memory } = this;
    const now = time.now() - time.slept;
    const target = to ?? key;
    const objects = new Map(memory.keysAt(target).map((at) => [at, memory.objects.get(at)]));
    const recent = (looks.get(target) ?? []).filter(({ at }) => now - at <= LONGEST_RACE_MS);
    if (method === 'stat' || method === 'list') looks.set(target, [...recent, { at: now, objects }]);
    // On a disk, one look at a name tells of a file and of a folder.
    if (method === 'stat' && memory.behaviour.kind === 'disk' && !key.endsWith('/')) {
      const inFolder = new Map(memory.keysAt(`${key}/`).map((at) => [at, memory.objects.get(at)]));
      looks.set(`${key}/`, [...(looks.get(`${key}/`) ?? []), { at: now, objects: inFolder }]);
    }
    const reply = handle();
    for (const [at, stored] of objects) {
      if (!stored || memory.objects.get(at) === stored) continue;
      const isRace = recent.some((look) => look.objects.get(at) !== stored);
      limits.serverDestroyed(stored.bytes.toString(), {
        method,
        isRace,
        inFolder: at !== target,
        modified: stored.modified,
      });
    }
    return reply;
  }
}
