/** Turns a WebDAV server's refusals into errors that name the cause. */
import { CloudError, type CloudErrorKind } from '../../errors.ts';
import type { HttpRequest, Reply } from '../../http/request.ts';
import { textAt, tryParseXml } from '../xml.ts';
import { namesIn } from './addresses.ts';
import { type SignIn, signInRefusal } from './signIn.ts';

const LONGEST_QUOTE = 200;
const PASSING_FAULTS = [408, 500, 502, 503, 504];
const CREATING_METHODS = ['PUT', 'MKCOL', 'MOVE', 'COPY'];

export function explain(signIn: SignIn, reply: Reply, request: HttpRequest): CloudError | 'retry' {
  if (reply.status === 401) return signInRefusal(signIn, reply.headers.get('www-authenticate'));
  return PASSING_FAULTS.includes(reply.status) ? 'retry' : refusal(signIn.name, reply, request);
}

export function refusal(
  server: string,
  { status, text }: Pick<Reply, 'status' | 'text'>,
  request: HttpRequest,
): CloudError {
  const item = `"${namesIn(request.url).at(-1) ?? '/'}"`;
  const creates = CREATING_METHODS.includes(request.method ?? 'GET');
  const error = (kind: CloudErrorKind, message: string): CloudError => new CloudError(kind, message + ownWords(text));
  switch (status) {
    case 400:
    case 414:
      if (creates) return error('badName', `${server} does not accept this name or path.`);
      break;
    case 402:
      return error('forbidden', `${server} allows this only on a paid plan.`);
    case 403:
      return error('forbidden', `${server} does not allow this for ${item}. Check your permissions there.`);
    case 404:
    case 410:
      return new CloudError('notFound', `${item} or its folder is no longer on ${server}.`);
    case 405:
      return error('forbidden', `${server} does not allow this for ${item}. It may be read-only.`);
    case 409:
      return error('notFound', `The folder for ${item} is no longer on ${server}.`);
    case 412:
      return changed(server, item);
    case 413:
      return error(
        'tooLarge',
        `${item} is larger than ${server} takes in one upload. Its administrator can raise that.`,
      );
    case 423:
      return error('locked', `${item} is locked on ${server}. It may be open in another program.`);
    case 429:
      return new CloudError('throttled', `${server} is limiting requests. Try again later.`);
    case 507:
      return error('full', `${server} has no room left. Free some space there.`);
  }
  if (status > 501)
    return new CloudError('unreachable', `${server} is having trouble. Try again later.`, { scope: 'item' });
  return error('forbidden', `${server} refused a request for ${item} with HTTP ${status}.`);
}

export function changed(server: string, item: string): CloudError {
  return new CloudError('conflict', `${item} was changed on ${server} in the meantime.`);
}

/** Counts as passing, since a proxy answers in the same way while the server behind it is down. */
export function notWebDav(server: string, top: URL, status: number): CloudError {
  const finding = status === 404 ? 'has no folder at' : 'does not answer as a WebDAV server at';
  const advice =
    'Check the address: it is often not the one of the web site. For Nextcloud it ends in /remote.php/dav/files/USER/.';
  return new CloudError('unreachable', `${server} ${finding} ${top.origin}${top.pathname}. ${advice}`, {
    scope: 'account',
  });
}

/** Text from a server, made fit for a message: one short line, in which VS Code finds no link. */
export function quotable(text: string): string {
  return text
    .slice(0, LONGEST_QUOTE)
    .replace(/[\p{Cc}\s[\]]+/gu, ' ')
    .trim();
}

/** sabre/dav, and so Nextcloud, gives its reason in a `message` element. */
function ownWords(body: string): string {
  const words = quotable(textAt(tryParseXml(body), 'message') ?? '');
  return words === '' ? '' : ` It says: ${words}`;
}
