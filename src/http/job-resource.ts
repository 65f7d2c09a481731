import Type from 'typebox';
import { JOB_STATES } from '../operations/jobs/jobs.ts';
import type { Job } from '../operations/jobs/jobs.ts';

const time = (description: string): Type.TString => Type.String({ description });
const anyObject = (description: string, known?: Type.TProperties): Type.TUnsafe<unknown> =>
  Type.Unsafe({ ...(known && Type.Object(known)), type: 'object', additionalProperties: true, description });

export const JobResource = Type.Object(
  {
    id: Type.String(),
    url: Type.String({ description: 'GET it to follow the job, and DELETE it to cancel.' }),
    operation: Type.String(),
    table: Type.Optional(Type.String()),
    state: Type.Unsafe<Job['state']>({ type: 'string', enum: JOB_STATES }),
    progress: Type.Optional(
      anyObject('While it runs: its stage, its engine and, on Spark, tasksDone of tasks.', {
        stage: Type.String(),
        engine: Type.Optional(Type.String()),
        tasksDone: Type.Optional(Type.Integer()),
        tasks: Type.Optional(Type.Integer()),
      }),
    ),
    createdAt: time('When it was accepted.'),
    endedAt: Type.Optional(time('When it ended.')),
    expiresAt: Type.Optional(time('When it is forgotten, with its rows.')),
    result: Type.Optional(anyObject('What the request would have answered, unless that is rows.')),
    resultUrl: Type.Optional(Type.String({ description: 'The answer itself, rows included.' })),
    error: Type.Optional(
      anyObject('The problem that the request would have answered.', {
        status: Type.Integer(),
        code: Type.String(),
        detail: Type.String(),
      }),
    ),
  },
  { title: 'Job', description: 'The job.' },
);

export function presentJob(job: Job): Type.Static<typeof JobResource> {
  const url = `/v1/jobs/${job.id}`;
  return { ...job, url, resultUrl: job.state === 'succeeded' ? `${url}/result` : undefined };
}
