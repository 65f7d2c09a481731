import { createHash, randomUUID } from 'node:crypto';
import type { Readable } from 'node:stream';
import { BlobServiceClient, newPipeline, StorageSharedKeyCredential } from '@azure/storage-blob';
import type { BlobGetPropertiesResponse, BlockBlobClient, RequestPolicyFactory, RestError } from '@azure/storage-blob';
import { LakeError } from '../../errors.ts';
import type { ObjectName } from '../locations.ts';
import type { ObjectService, ObjectStatus } from './object-service.ts';

const WRITER = 'lakeportwriter';
const IF_ABSENT = { ifNoneMatch: '*' };

/** The SDK asks for the newest version of the API, which emulators and some regions refuse. This one has all we use. */
const OLDER_API: RequestPolicyFactory = {
  create: (next) => ({
    sendRequest(request) {
      request.headers.set('x-ms-version', '2021-12-02');
      return next.sendRequest(request);
    },
  }),
};

export async function openAzure(environment: NodeJS.ProcessEnv): Promise<ObjectService> {
  const { url, credential } = await accountOf(environment);
  // A retry that we did not see could lose to its own first try.
  const pipeline = newPipeline(credential, { retryOptions: { maxTries: 1 } });
  pipeline.factories.push(OLDER_API);
  const client = new BlobServiceClient(url, pipeline);
  const blob = ({ bucket, key }: ObjectName): BlockBlobClient => {
    // Azure reads a backslash as a slash, so such a key could lead to another folder than the one it was checked for.
    if (key.includes('\\'))
      throw new LakeError('TABLE_CORRUPT', "A file's name has a backslash, which Azure cannot hold.");
    return client.getContainerClient(bucket).getBlockBlobClient(key);
  };
  return {
    head: async (name, abortSignal) => statusOf(await blob(name).getProperties({ abortSignal })),

    async get(name, start, end, abortSignal) {
      const count = end === undefined ? undefined : end - start;
      const answer = await blob(name).download(start, count, { abortSignal, maxRetryRequests: 0 });
      return { status: statusOf(answer), body: answer.readableStreamBody as Readable };
    },

    async put(name, content, { writer, ifAbsent }, abortSignal) {
      const { etag } = await blob(name).upload(bufferOf(content), content.length, {
        abortSignal,
        conditions: ifAbsent ? IF_ABSENT : {},
        metadata: { [WRITER]: writer },
        blobHTTPHeaders: { blobContentMD5: md5(content) },
      });
      return etag ?? '';
    },

    remove: (name, abortSignal) => blob(name).delete({ abortSignal }),

    async list({ bucket, key }, { isDeep, limit }, continuationToken, abortSignal) {
      const container = client.getContainerClient(bucket);
      const options = { prefix: key || undefined, abortSignal };
      const listing = isDeep ? container.listBlobsFlat(options) : container.listBlobsByHierarchy('/', options);
      const { value: page } = await listing.byPage({ continuationToken, maxPageSize: limit }).next();
      const { blobItems, blobPrefixes = [] } = page.segment as Record<string, { name: string }[] | undefined>;
      return {
        keys: (blobItems ?? []).map(({ name }) => name),
        folders: blobPrefixes.map(({ name }) => name),
        next: page.continuationToken || undefined,
      };
    },

    // An upload is only a set of blocks that no blob names yet, and Azure removes those after a week by itself.
    startUpload: () => Promise.resolve(randomUUID()),
    abortUpload: () => Promise.resolve(),
    listUploads: () => Promise.resolve([]),

    async putPart(name, id, part, content, abortSignal) {
      // All the blocks of a blob must have ids of one length.
      const block = Buffer.from(`${id}-${String(part).padStart(5, '0')}`).toString('base64');
      const options = { abortSignal, transactionalContentMD5: md5(content) };
      await blob(name).stageBlock(block, bufferOf(content), content.length, options);
      return block;
    },

    async finishUpload(name, _id, blocks, writer, abortSignal) {
      const options = { abortSignal, conditions: IF_ABSENT, metadata: { [WRITER]: writer } };
      return (await blob(name).commitBlockList(blocks, options)).etag ?? '';
    },

    failureOf(error) {
      const { statusCode, code, name, response } = error as Partial<RestError>;
      return { status: statusCode, code: response?.headers.get('x-ms-error-code') ?? code ?? name ?? 'Error' };
    },
  };
}

async function accountOf(environment: NodeJS.ProcessEnv): Promise<Pick<BlobServiceClient, 'url' | 'credential'>> {
  const { AZURE_STORAGE_CONNECTION_STRING: connection, AZURE_STORAGE_SAS_TOKEN: token } = environment;
  if (connection) {
    try {
      return BlobServiceClient.fromConnectionString(connection);
    } catch {
      throw new LakeError('STORAGE_UNAVAILABLE', 'AZURE_STORAGE_CONNECTION_STRING is not a valid connection string.');
    }
  }
  const account = environment.AZURE_STORAGE_ACCOUNT || environment.AZURE_STORAGE_ACCOUNT_NAME || '';
  if (!/^[a-z0-9]+$/.test(account)) {
    const message =
      "An az:// location needs AZURE_STORAGE_CONNECTION_STRING, or the account's name in AZURE_STORAGE_ACCOUNT.";
    throw new LakeError('STORAGE_UNAVAILABLE', message);
  }
  const url = `https://${account}.blob.core.windows.net`;
  const key = environment.AZURE_STORAGE_KEY || environment.AZURE_STORAGE_ACCOUNT_KEY;
  if (key) return { url, credential: new StorageSharedKeyCredential(account, key) };
  if (token) return new BlobServiceClient(`${url}?${token.replace(/^\?/, '')}`);
  const { DefaultAzureCredential } = await import('@azure/identity');
  return { url, credential: new DefaultAzureCredential() };
}

function bufferOf({ buffer, byteOffset, length }: Uint8Array): Buffer {
  return Buffer.from(buffer, byteOffset, length);
}

function md5(content: Uint8Array): Buffer {
  return createHash('md5').update(content).digest();
}

function statusOf({
  contentLength,
  lastModified,
  etag,
  metadata,
}: Pick<BlobGetPropertiesResponse, 'contentLength' | 'lastModified' | 'etag' | 'metadata'>): ObjectStatus {
  return {
    size: contentLength ?? NaN,
    modifiedAt: lastModified?.getTime() ?? 0,
    etag: etag ?? '',
    writer: metadata?.[WRITER],
  };
}
