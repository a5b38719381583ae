import type { Clock } from '../../../base/clock.ts';
import { Http, type HttpConnection } from '../../http/http.ts';
import type { HttpRequest, Reply, StreamedReply } from '../../http/request.ts';
import type { Path, ServerEntry } from '../server.ts';
import { readXmlText } from '../xml.ts';
import { urlOf } from './addresses.ts';
import { explain } from './errors.ts';
import { authorization, type Secrets, type SignIn } from './signIn.ts';
import { type Vendor, vendorAt } from './vendor.ts';

export interface WebDavSettings extends Pick<SignIn, 'auth' | 'user'> {
  /** The top folder. */
  readonly url: string;
}

export interface WebDavNeeds extends Pick<HttpConnection, 'fetch' | 'clock' | 'log' | 'line'> {
  /** The server's name, for messages. */
  readonly name: string;
  /** Asked for each request, since the user may enter new ones at any time. */
  secrets(): Promise<Secrets>;
}

export const XML_BODY = { 'content-type': 'application/xml; charset=utf-8' };

/** Many such servers are small machines at home. */
const CONCURRENCY = 8;

/** Sends signed-in requests to one WebDAV server. */
export class Client {
  readonly name: string;
  readonly top: URL;
  readonly vendor: Vendor;
  readonly clock: Clock;
  private readonly http: Http;

  constructor({ url, auth, user }: WebDavSettings, needs: WebDavNeeds) {
    this.name = needs.name;
    this.top = new URL(url);
    this.vendor = vendorAt(this.top);
    this.clock = needs.clock;
    const signIn = { name: this.name, auth, user, vendor: this.vendor };
    const authorize = async (): Promise<Record<string, string>> =>
      auth === 'none' ? {} : { authorization: authorization(signIn, await needs.secrets()) };
    this.http = new Http(needs, {
      label: this.name,
      apiHosts: [],
      server: { address: url, authorize },
      concurrency: CONCURRENCY,
      explain: (reply, request) => explain(signIn, reply, request),
    });
  }

  url(path: Path, kind: ServerEntry['kind']): string {
    return urlOf(this.top, path, kind);
  }

  open(request: HttpRequest): Promise<StreamedReply> {
    return this.http.open(request);
  }

  /** For a request whose reply is short. */
  send(request: HttpRequest): Promise<Reply> {
    return this.http.send(request);
  }

  /** For a request whose reply may be long. Stops reading at the size limit for XML. */
  async sendForXml(request: HttpRequest): Promise<Pick<Reply, 'status' | 'text'>> {
    const { status, body } = await this.http.open(request);
    return { status, text: await readXmlText(body, this.name) };
  }
}
