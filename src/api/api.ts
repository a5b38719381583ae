/** What CloudFS offers to other extensions. Within one version, members are only added, and only as optional ones. */
import type { Server } from '../providers/paths/server.ts';

/** The `exports` of the extension `cloudfs.cloudfs`. */
export interface CloudFs {
  /** Throws if the installed CloudFS does not have this version. */
  getApi(version: 1): Api;
}

export interface Api {
  /** Throws if the type's name is taken. After `dispose`, its servers are closed and their unsent changes wait. */
  registerServerType(type: ServerType): { dispose(): void };
}

/** One entry of the setting `cloudfs.servers`, as the user wrote it. */
export interface Entry {
  readonly type: string;
  readonly [field: string]: unknown;
}

/** A kind of server, such as S3. */
export interface ServerType {
  /** The `type` of its entries: small letters, digits and dashes. */
  readonly type: string;
  /** Its name for the user. */
  readonly label: string;
  /** Its rows in Add Server. Without any, the user writes the entry by hand. */
  readonly presets?: readonly Preset[];
  /** Checks an entry, without a request. If it is wrong, throw an `Error` whose message says what to correct. */
  describe(entry: Entry): Description;
  /** Gets only entries that `describe` has accepted. It must need no network, since cached files open offline. */
  connect(entry: Entry, context: ServerContext): Server | Promise<Server>;
}

export interface Description {
  /**
   * Where the top folder is, written so that `/` and a child's name can be added, as in `https://example.com/dav`.
   * The cache, unsent changes and secrets are bound to this and to `user`. So both must stay the same for as long as
   * the entry means the same files, and one must differ once it means others. They are shown, so they hold no secret.
   */
  readonly address: string;
  /** Only where each user has other files at the same address. */
  readonly user?: string;
  /** What CloudFS asks the user for, and keeps in SecretStorage. */
  readonly secrets?: readonly SecretField[];
  /** Others on the network could read the secrets on their way. CloudFS then warns before it asks for them. */
  readonly exposesSecrets?: boolean;
}

export interface SecretField {
  /** Its key in `Secrets`. */
  readonly name: string;
  readonly label: string;
  /** Shown while it is typed, as the id of a key may be. */
  readonly visible?: boolean;
}

export type Secrets = Readonly<Record<string, string>>;

export interface ServerContext {
  /** The server's name in `cloudfs.servers`. */
  readonly name: string;
  /**
   * Call it for each request: it is cheap, and the user may sign in again at any time. Undefined if none are stored.
   * To have the user asked, fail the request with the code `signedOut`.
   */
  secrets(): Promise<Secrets | undefined>;
}

/** Makes an entry for one service, by asking only what that service needs. */
export interface Preset {
  readonly label: string;
  /** The name that is suggested for the new server. */
  readonly name: string;
  /** This service's own words for the secrets, by their `name`. */
  readonly secretLabels?: Readonly<Record<string, string>>;
  /** Resolves to the entry's fields other than `type`. Those that are undefined are left out. */
  ask(questions: Questions): Promise<Readonly<Record<string, unknown>>>;
}

/** If the user dismisses a question, it rejects. Let that error through. */
export interface Questions {
  /** The answer is trimmed. */
  text(question: TextQuestion): Promise<string>;
  choose<T>(prompt: string, choices: readonly { readonly label: string; readonly value: T }[]): Promise<T>;
}

export interface TextQuestion {
  readonly prompt: string;
  readonly example?: string;
  /** The answer that is filled in to begin with. */
  readonly value?: string;
  /** The answer may be empty. */
  readonly optional?: boolean;
  /** What is wrong with an answer that is not empty, as a sentence. */
  problem?(answer: string): string | undefined;
}
