import { createHash } from 'node:crypto';
import { isIP } from 'node:net';
import type { Readable } from 'node:stream';
import * as s3 from '@aws-sdk/client-s3';
import { LakeError } from '../../errors.ts';
import type { ObjectName } from '../locations.ts';
import type { ObjectService, ObjectStatus, Upload } from './object-service.ts';

const WRITER = 'lakeportwriter';

export async function openS3(environment: NodeJS.ProcessEnv): Promise<ObjectService> {
  const client = await newClient(environment);
  const at = ({ bucket, key }: ObjectName): { Bucket: string; Key: string } => ({ Bucket: bucket, Key: key });
  return {
    head: async (name, abortSignal) => statusOf(await client.send(new s3.HeadObjectCommand(at(name)), { abortSignal })),

    async get(name, start, end, abortSignal) {
      const Range = start > 0 || end !== undefined ? `bytes=${start}-${end === undefined ? '' : end - 1}` : undefined;
      const answer = await client.send(new s3.GetObjectCommand({ ...at(name), Range }), { abortSignal });
      return { status: statusOf(answer), body: answer.Body as Readable };
    },

    async put(name, content, { writer, ifAbsent }, abortSignal) {
      const IfNoneMatch = ifAbsent ? '*' : undefined;
      const input = { ...at(name), ...bodyOf(content), IfNoneMatch, Metadata: { [WRITER]: writer } };
      return (await client.send(new s3.PutObjectCommand(input), { abortSignal })).ETag ?? '';
    },

    remove: (name, abortSignal) => client.send(new s3.DeleteObjectCommand(at(name)), { abortSignal }),

    async list({ bucket, key }, { isDeep, after, limit }, next, abortSignal) {
      const command = new s3.ListObjectsV2Command({
        Bucket: bucket,
        Prefix: key,
        Delimiter: isDeep ? undefined : '/',
        StartAfter: next === undefined ? after : undefined,
        ContinuationToken: next,
        MaxKeys: limit,
        // XML cannot hold every character that a key can.
        EncodingType: 'url',
      });
      const page = await client.send(command, { abortSignal });
      const decoded = (text = ''): string =>
        page.EncodingType === 'url' ? decodeURIComponent(text.replaceAll('+', ' ')) : text;
      if (page.IsTruncated === undefined || (page.IsTruncated && !page.NextContinuationToken))
        throw Object.assign(new Error('the listing is incomplete'), { code: 'IncompleteListing' });
      return {
        keys: (page.Contents ?? []).map(({ Key }) => decoded(Key)),
        folders: (page.CommonPrefixes ?? []).map(({ Prefix }) => decoded(Prefix)),
        next: page.IsTruncated ? page.NextContinuationToken : undefined,
      };
    },

    async startUpload(name, writer, abortSignal) {
      const command = new s3.CreateMultipartUploadCommand({ ...at(name), Metadata: { [WRITER]: writer } });
      return (await client.send(command, { abortSignal })).UploadId ?? '';
    },

    async putPart(name, UploadId, PartNumber, content, abortSignal) {
      const command = new s3.UploadPartCommand({ ...at(name), ...bodyOf(content), UploadId, PartNumber });
      return (await client.send(command, { abortSignal })).ETag ?? '';
    },

    async finishUpload(name, UploadId, receipts, _writer, abortSignal) {
      const MultipartUpload = { Parts: receipts.map((ETag, index) => ({ ETag, PartNumber: index + 1 })) };
      const input = { ...at(name), UploadId, MultipartUpload, IfNoneMatch: '*' };
      const { ETag } = await client.send(new s3.CompleteMultipartUploadCommand(input), { abortSignal });
      // S3 sends the status 200 before it has done the work, so only the body shows success.
      if (!ETag) throw Object.assign(new Error('the answer has no ETag'), { code: 'IncompleteAnswer' });
      return ETag;
    },

    async abortUpload(name, UploadId, abortSignal) {
      await client.send(new s3.AbortMultipartUploadCommand({ ...at(name), UploadId }), { abortSignal });
    },

    async listUploads({ bucket, key }, after, abortSignal) {
      const input = { Bucket: bucket, Prefix: key, KeyMarker: after?.key, UploadIdMarker: after?.id };
      const { Uploads = [] } = await client.send(new s3.ListMultipartUploadsCommand(input), { abortSignal });
      const uploads: Upload[] = [];
      for (const { Key = '', UploadId = '', Initiated } of Uploads) {
        // SeaweedFS does not say when an upload began, so its first part tells. One with no parts takes no room.
        const parts = new s3.ListPartsCommand({ Bucket: bucket, Key, UploadId, MaxParts: 1 });
        const began = Initiated ?? (await client.send(parts, { abortSignal })).Parts?.[0]?.LastModified;
        uploads.push({ key: Key, id: UploadId, startedAt: began?.getTime() ?? Infinity });
      }
      return uploads;
    },

    failureOf(error) {
      const { $metadata, name, code } = error as Partial<s3.S3ServiceException> & { code?: string };
      return { status: $metadata?.httpStatusCode, code: code ?? name ?? 'Error' };
    },
  };
}

async function newClient(environment: NodeJS.ProcessEnv): Promise<s3.S3Client> {
  // The warning is about later versions of the SDK than the one that we pin, and users can do nothing about it.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const endpoint = environment.AWS_ENDPOINT_URL_S3 || environment.AWS_ENDPOINT_URL || undefined;
  const host = endpoint === undefined ? undefined : hostOf(endpoint);
  const agent = { keepAlive: true, maxSockets: Infinity };
  const config: s3.S3ClientConfig = {
    endpoint,
    // No name can be put before an IP address, or before a lone word such as localhost or a Compose service.
    forcePathStyle:
      environment.AWS_S3_FORCE_PATH_STYLE === 'true' || (host !== undefined && (!host.includes('.') || isIP(host) > 0)),
    followRegionRedirects: true,
    // A retry that we did not see could lose to its own first try.
    maxAttempts: 1,
    // Many servers lack the SDK's newer checksums, and all know Content-MD5.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    expectContinueHeader: false,
    requestHandler: { httpAgent: agent, httpsAgent: agent },
  };
  const region = await new s3.S3Client(config).config.region().catch(() => undefined);
  return new s3.S3Client({ ...config, region: region ?? (environment.AWS_DEFAULT_REGION || 'us-east-1') });
}

function hostOf(endpoint: string): string {
  const refusal = (reason: string): LakeError => new LakeError('STORAGE_UNAVAILABLE', `AWS_ENDPOINT_URL ${reason}.`);
  if (!/^https?:\/\//.test(endpoint) || !URL.canParse(endpoint))
    throw refusal('must be a URL such as http://localhost:9000');
  const { hostname } = new URL(endpoint);
  if (/(?:^|\.)storage\.googleapis\.com$/.test(hostname))
    throw refusal("names Google's S3 gateway, whose conditional puts cannot be relied on to keep commits apart");
  return hostname;
}

function bodyOf(content: Uint8Array): { Body: Uint8Array; ContentMD5: string } {
  return { Body: content, ContentMD5: createHash('md5').update(content).digest('base64') };
}

function statusOf({ ContentLength, LastModified, ETag, Metadata }: s3.HeadObjectOutput): ObjectStatus {
  return {
    size: ContentLength ?? NaN,
    modifiedAt: LastModified?.getTime() ?? 0,
    etag: ETag ?? '',
    writer: Metadata?.[WRITER],
  };
}
