import type { Preset, Questions } from '../api.ts';
import { urlProblem, withScheme } from './fields.ts';
import { bucketProblem, regionProblem, type S3Entry } from './s3Entry.ts';

const R2_ACCOUNT = /^(?:https:\/\/)?([0-9a-f]{32})(?:((?:\.[a-z]+)?)\.r2\.cloudflarestorage\.com(?:\/.*)?)?$/;
const B2_REGION = /^(?:https:\/\/)?(?:s3\.)?([a-z]+-[a-z]+-\d+)(?:\.backblazeb2\.com\/?)?$/;

async function askBucket(questions: Questions, optional = true): Promise<string | undefined> {
  const prompt = optional ? 'The bucket. Leave it empty to see all buckets.' : 'The bucket.';
  return (await questions.text({ prompt, optional, problem: bucketProblem })) || undefined;
}

async function askEndpoint(questions: Questions, prompt: string, example: string): Promise<string> {
  return withScheme(await questions.text({ prompt, example, problem: (text) => urlProblem(withScheme(text)) }));
}

async function askRegion(questions: Questions, prompt: string): Promise<string | undefined> {
  return (await questions.text({ prompt, example: 'us-east-1', optional: true, problem: regionProblem })) || undefined;
}

async function askSignIn(questions: Questions): Promise<Pick<S3Entry, 'profile' | 'anonymous'>> {
  const way = await questions.choose('How do you sign in?', [
    { label: 'With an Access Key', value: 'key' },
    { label: 'With an AWS Profile', value: 'profile' },
    { label: 'Not at All: the Bucket Is Public', value: 'anonymous' },
  ]);
  if (way === 'key') return {};
  if (way === 'anonymous') return { anonymous: true };
  return { profile: await questions.text({ prompt: 'The name of the profile in your AWS files.', value: 'default' }) };
}

export const s3Presets: readonly Preset[] = [
  {
    label: 'Amazon S3',
    name: 's3',
    async ask(questions) {
      const signIn = await askSignIn(questions);
      const bucket = await askBucket(questions, !signIn.anonymous);
      return { region: await askRegion(questions, 'The region. Leave it empty for the default.'), bucket, ...signIn };
    },
  },
  {
    label: 'Google Cloud Storage',
    name: 'gcs',
    secretLabels: { accessKeyId: 'Access ID of an HMAC key', secretAccessKey: 'Secret of that HMAC key' },
    async ask(questions) {
      const bucket = await askBucket(questions);
      return { endpoint: 'https://storage.googleapis.com', region: 'auto', bucket, dialect: 'gcs' };
    },
  },
  {
    label: 'Backblaze B2',
    name: 'b2',
    secretLabels: { accessKeyId: 'keyID of an application key', secretAccessKey: 'applicationKey' },
    async ask(questions) {
      const answer = await questions.text({
        prompt: "The endpoint, as Backblaze shows it with the bucket's details.",
        example: 's3.us-west-004.backblazeb2.com',
        problem: (text) => (B2_REGION.test(text) ? undefined : 'It looks like s3.us-west-004.backblazeb2.com.'),
      });
      const region = answer.replace(B2_REGION, '$1');
      return { endpoint: `https://s3.${region}.backblazeb2.com`, region, bucket: await askBucket(questions) };
    },
  },
  {
    label: 'Cloudflare R2',
    name: 'r2',
    async ask(questions) {
      const answer = await questions.text({
        prompt: 'Your Cloudflare account ID, or the S3 API address that R2 shows.',
        problem: (text) => (R2_ACCOUNT.test(text) ? undefined : 'An account ID has 32 hexadecimal digits.'),
      });
      const endpoint = answer.replace(R2_ACCOUNT, 'https://$1$2.r2.cloudflarestorage.com');
      return { endpoint, region: 'auto', bucket: await askBucket(questions) };
    },
  },
  {
    label: 'MinIO',
    name: 'minio',
    secretLabels: { accessKeyId: 'Access key', secretAccessKey: 'Secret key' },
    async ask(questions) {
      const prompt = "The address of MinIO's API, not that of its console.";
      const endpoint = await askEndpoint(questions, prompt, 'https://minio.example.com:9000');
      return { endpoint, bucket: await askBucket(questions), addressing: 'path' };
    },
  },
  {
    label: 'OpenStack Swift',
    name: 'swift',
    secretLabels: { accessKeyId: 'Access of your EC2 credentials', secretAccessKey: 'Secret of your EC2 credentials' },
    async ask(questions) {
      const endpoint = await askEndpoint(questions, "The address of Swift's S3 API.", 'https://swift.example.com');
      const region = await askRegion(questions, 'The region. Leave it empty unless your provider names one.');
      return { endpoint, region, bucket: await askBucket(questions), addressing: 'path' };
    },
  },
  {
    label: 'Another S3 Server',
    name: 's3',
    async ask(questions) {
      const endpoint = await askEndpoint(questions, 'The endpoint, without a bucket.', 'https://s3.example.com');
      const signIn = await askSignIn(questions);
      const bucket = await askBucket(questions, !signIn.anonymous);
      const region = await askRegion(questions, 'The region. Leave it empty unless your provider names one.');
      return { endpoint, region, bucket, ...signIn };
    },
  },
];
