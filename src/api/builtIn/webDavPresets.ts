import type { Preset, Questions } from '../api.ts';
import { urlProblem, withScheme } from './fields.ts';
import { userProblem } from './webDavEntry.ts';

/** Where the address of a Nextcloud site ends, and that of one of its pages goes on. */
const NEXTCLOUD_PAGE = /(?<!\/)\/(index\.php|remote\.php|apps|login)(\/.*)?$/;
const NEXTCLOUD_FILES = /\/remote\.php\/(webdav|dav\/files\/[^/]+)(\/|$)/;

function askUser(questions: Questions, prompt = 'Your user name.'): Promise<string> {
  return questions.text({ prompt, problem: userProblem });
}

export const webDavPresets: readonly Preset[] = [
  {
    label: 'Nextcloud',
    name: 'nextcloud',
    secretLabels: { password: 'App password, from Security in your Nextcloud settings' },
    async ask(questions) {
      const withoutQuery = (text: string): string => withScheme(text).replace(/[?#].*/, '');
      const given = withoutQuery(
        await questions.text({
          prompt: 'The address of your Nextcloud, or the WebDAV address from its Files settings.',
          example: 'https://cloud.example.com',
          problem: (text) => urlProblem(withoutQuery(text)),
        }),
      );
      const user = await askUser(questions);
      // A pasted WebDAV address is kept, since the id in it can differ from the name that signs in.
      if (NEXTCLOUD_FILES.test(given)) return { url: given, user };
      const site = given.replace(NEXTCLOUD_PAGE, '').replace(/\/$/, '');
      return { url: `${site}/remote.php/dav/files/${encodeURIComponent(user)}/`, user };
    },
  },
  {
    label: 'Yandex Disk',
    name: 'yandex',
    secretLabels: { password: 'App password for WebDAV, from your Yandex ID' },
    async ask(questions) {
      return { url: 'https://webdav.yandex.ru/', user: await askUser(questions, 'Your Yandex login.') };
    },
  },
  {
    label: 'Another WebDAV Server',
    name: 'webdav',
    async ask(questions) {
      const url = withScheme(
        await questions.text({
          prompt: 'The address of the WebDAV folder.',
          example: 'https://example.com/dav/',
          problem: (text) => urlProblem(withScheme(text)),
        }),
      );
      const auth = await questions.choose('How do you sign in?', [
        { label: 'With a User Name and Password', value: 'basic' },
        { label: 'With a Token', value: 'bearer' },
        { label: 'Not at All', value: 'none' },
      ]);
      if (auth === 'basic') return { url, user: await askUser(questions) };
      return auth === 'bearer' ? { url, auth } : { url };
    },
  },
];
