import { readGoogleClientFile } from './clientFile.ts';
import type { ClientKeys } from './clientKeys.ts';

export interface Step {
  readonly title: string;
  /** One short line, since a quick pick cuts off the rest. */
  readonly detail: string;
  readonly consoleUrl: string;
}

/** What a person needs to know to register an OAuth client with one service. */
export interface SetUp {
  readonly scheme: string;
  readonly label: string;
  readonly steps: readonly Step[];
  /** To be registered exactly as written. */
  readonly redirectUris: readonly string[];
  readonly scopes: readonly string[];
  /** What the console calls the client id. */
  readonly clientIdName: string;
  readonly clientIdSetting: string;
  /** Only where the service demands a secret. */
  readonly clientSecretSetting?: string;
  /** What is wrong with the form of a client id, if anything. */
  clientIdProblem(clientId: string): string | undefined;
  /** Only where the console offers the client as a download. An error's message is ready for the user. */
  readonly readClientFile?: (bytes: Uint8Array) => ClientKeys;
  /** Common failures. Most show only on the service's own pages, so CloudFS cannot detect them. */
  readonly failures: readonly { readonly symptom: string; readonly explanation: string }[];
}

/**
 * Dropbox compares the port too, so these are permanent: users have registered them. They lie below the ports that
 * systems hand out, of which Hyper-V and WSL reserve whole blocks.
 */
export const FIXED_PORTS = [23690, 23691, 23692] as const;

const GOOGLE_CONSOLE = 'https://console.cloud.google.com';
const ENTRA_APPS = 'https://entra.microsoft.com/#view/Microsoft_AAD_RegisteredApps/ApplicationsListBlade';
const DROPBOX_APPS = 'https://www.dropbox.com/developers/apps';

export const gdriveSetUp: SetUp = {
  scheme: 'gdrive',
  label: 'Google Drive',
  steps: [
    {
      title: 'Create a Google Cloud project',
      detail: 'Any name will do. It needs no billing account.',
      consoleUrl: `${GOOGLE_CONSOLE}/projectcreate`,
    },
    {
      title: 'Enable the Google Drive API',
      detail: 'Check that your new project is selected, then press "Enable".',
      consoleUrl: `${GOOGLE_CONSOLE}/apis/library/drive.googleapis.com`,
    },
    {
      title: 'Fill in the consent screen and publish the app',
      detail: 'Audience "External", then "Publish app". In Testing, a sign-in lasts 7 days.',
      consoleUrl: `${GOOGLE_CONSOLE}/auth/audience`,
    },
    {
      title: 'Create a client',
      detail: 'Application type "Desktop app", then "Download JSON".',
      consoleUrl: `${GOOGLE_CONSOLE}/auth/clients`,
    },
  ],
  redirectUris: [],
  scopes: ['https://www.googleapis.com/auth/drive'],
  clientIdName: 'Client ID',
  clientIdSetting: 'cloudfs.gdrive.clientId',
  clientSecretSetting: 'cloudfs.gdrive.clientSecret',
  clientIdProblem: (id) =>
    /^[\w-]+\.apps\.googleusercontent\.com$/.test(id)
      ? undefined
      : 'A Google client id ends in ".apps.googleusercontent.com".',
  readClientFile: readGoogleClientFile,
  failures: [
    {
      symptom: 'The API is switched off',
      explanation: 'Enable the Google Drive API in the project that owns the client, wait a minute and sign in again.',
    },
    {
      symptom: 'redirect_uri_mismatch',
      explanation: 'The client has the wrong type. Create one of type "Desktop app", which needs no redirect address.',
    },
    {
      symptom: 'access_denied, or signed out every 7 days',
      explanation: 'The app is still in Testing. Press "Publish app" under Audience, then sign in again.',
    },
    {
      symptom: "Google hasn't verified this app",
      explanation: 'This is normal for your own client. Go on under "Advanced".',
    },
    {
      symptom: 'A permission was not granted',
      explanation: 'Sign in again, and tick the box for Google Drive on the consent page.',
    },
    {
      symptom: 'invalid_client',
      explanation: 'The id or the secret is wrong, or the client was deleted. Enter them again.',
    },
    {
      symptom: 'admin_policy_enforced',
      explanation: 'Your organisation blocks the app. Ask an administrator to trust its client id under API controls.',
    },
  ],
};

export const onedriveSetUp: SetUp = {
  scheme: 'onedrive',
  label: 'OneDrive',
  steps: [
    {
      title: 'Register an application',
      detail: '"New registration", for any organisation and personal Microsoft accounts.',
      consoleUrl: ENTRA_APPS,
    },
    {
      title: 'Add the redirect addresses',
      detail:
        'Under Authentication, as platform "Mobile and desktop applications". ' +
        "Only the editor's own Microsoft account needs the last two, on macOS and on Linux.",
      consoleUrl: ENTRA_APPS,
    },
    {
      title: 'Allow public client flows',
      detail: 'Also under Authentication. Only signing in with a device code needs it.',
      consoleUrl: ENTRA_APPS,
    },
  ],
  redirectUris: [
    'http://localhost',
    'https://vscode.dev/redirect',
    'msauth.com.msauth.unsignedapp://auth',
    'https://login.microsoftonline.com/common/oauth2/nativeclient',
  ],
  scopes: ['Files.ReadWrite.All', 'User.Read'],
  clientIdName: 'Application (client) ID',
  clientIdSetting: 'cloudfs.onedrive.clientId',
  clientIdProblem: (id) =>
    /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(id)
      ? undefined
      : 'A Microsoft client id is a GUID: the "Application (client) ID" on the overview of the registration.',
  failures: [
    {
      symptom: 'Applications cannot be created outside of a directory',
      explanation:
        'A personal account has no directory. Sign up for Azure to get one, or register with a work account.',
    },
    {
      symptom: 'AADSTS50011: redirect mismatch',
      explanation:
        "Add the redirect addresses under Authentication. The editor's own account on Windows also needs " +
        'ms-appx-web://Microsoft.AAD.BrokerPlugin/ followed by the client id. On macOS, a signed editor may ask for ' +
        'an address with its bundle id, such as msauth.com.microsoft.VSCode://auth.',
    },
    {
      symptom: 'AADSTS700016: application not found',
      explanation: 'Enter the "Application (client) ID", not the object or directory id, and check the account types.',
    },
    {
      symptom: 'Need admin approval',
      explanation: 'Ask an administrator to add the scopes under API permissions and press "Grant admin consent".',
    },
    {
      symptom: 'AADSTS50194: not multi-tenant',
      explanation: 'The app serves one organisation. Set cloudfs.onedrive.tenant to its directory id.',
    },
    {
      symptom: 'AADSTS7000218: a secret is demanded',
      explanation: 'Use the desktop platform, not "Web", and allow public client flows.',
    },
  ],
};

export const dropboxSetUp: SetUp = {
  scheme: 'dropbox',
  label: 'Dropbox',
  steps: [
    {
      title: 'Create an app',
      detail: 'Choose "Scoped access" and "Full Dropbox". Any free name will do.',
      consoleUrl: `${DROPBOX_APPS}/create`,
    },
    {
      title: 'Tick the scopes',
      detail: 'On the app\'s Permissions tab. Press "Submit" afterwards.',
      consoleUrl: DROPBOX_APPS,
    },
    {
      title: 'Add the redirect addresses',
      detail: 'On the Settings tab. Leave "Allow public clients" on "Allow".',
      consoleUrl: DROPBOX_APPS,
    },
  ],
  redirectUris: FIXED_PORTS.map((port) => `http://localhost:${port}/`),
  scopes: [
    'account_info.read',
    'files.metadata.read',
    'files.content.read',
    'files.content.write',
    'sharing.read',
    'sharing.write',
  ],
  clientIdName: 'App key',
  clientIdSetting: 'cloudfs.dropbox.clientId',
  clientIdProblem: (id) =>
    /^[a-z\d]{10,20}$/.test(id) ? undefined : 'A Dropbox app key is a short run of lower-case letters and digits.',
  failures: [
    {
      symptom: 'Invalid redirect_uri',
      explanation: 'Add all three redirect addresses on the Settings tab, each with its port and its final slash.',
    },
    { symptom: 'Invalid client_id', explanation: 'Enter the "App key", not the "App secret", which looks alike.' },
    {
      symptom: 'A scope is missing or cannot be granted',
      explanation: 'Tick every scope on the Permissions tab, press "Submit", then sign in again.',
    },
    {
      symptom: 'A second account cannot sign in',
      explanation: 'A new app serves only its owner. Press "Enable additional users" on the Settings tab.',
    },
  ],
};

export const setUps: readonly SetUp[] = [gdriveSetUp, onedriveSetUp, dropboxSetUp];
