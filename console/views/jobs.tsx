import type { JSX } from 'preact';
import type { Job } from '../api/answers.ts';
import { useAnswer } from '../api/use-answer.ts';
import { Action } from '../components/action.tsx';
import { CurlBox } from '../components/curl-box.tsx';
import { Download } from '../components/download.tsx';
import { Time } from '../components/figures.tsx';
import { TableBox } from '../components/grid.tsx';
import { Empty, Loading, PageTitle, ProblemNote } from '../components/notes.tsx';
import { formatDuration } from '../format.ts';
import { tableUrl } from '../router.ts';

const LIST = { path: '/jobs' };

export function Jobs(): JSX.Element {
  const { data, problem, reload } = useAnswer<{ jobs: Job[] }>(LIST, 1000);
  return (
    <>
      <PageTitle title="Jobs" />
      <ProblemNote problem={problem} />
      {!data && !problem && <Loading />}
      {data?.jobs.length === 0 && (
        <Empty title="No jobs">
          <p>
            A long request becomes a job when it has the header <code>Prefer: respond-async</code>.
          </p>
        </Empty>
      )}
      {data && data.jobs.length > 0 && (
        <TableBox label="Jobs" kind="list jobs">
          <thead>
            <tr>
              <th scope="col">Operation</th>
              <th scope="col">State</th>
              <th scope="col">Progress or outcome</th>
              <th scope="col" class="number">
                Started
              </th>
            </tr>
          </thead>
          <tbody>
            {data.jobs.map((job) => (
              <tr key={job.id}>
                <td title={job.id}>
                  <strong>{job.operation}</strong> {job.table && <a href={tableUrl(job.table)}>{job.table}</a>}
                </td>
                <td>
                  <span class={`badge ${job.state}`}>{job.state}</span>
                </td>
                <td>{job.endedAt ? <Outcome job={job} /> : <Progress job={job} onDone={reload} />}</td>
                <td class="number muted">
                  <Time iso={job.createdAt} isRelative />
                </td>
              </tr>
            ))}
          </tbody>
        </TableBox>
      )}
      <CurlBox call={LIST} />
    </>
  );
}

function Progress({ job: { id, operation, progress = {} }, onDone }: { job: Job; onDone: () => void }): JSX.Element {
  const { stage, tasks, tasksDone = 0 } = progress;
  return (
    <div class="actions">
      {tasks ? (
        <progress key="tasks" aria-label="Progress" max={tasks} value={tasksDone} />
      ) : (
        <progress aria-label="Progress" />
      )}
      <span>
        {stage}
        {tasks ? `, ${tasksDone} of ${tasks} tasks` : ''}
      </span>
      <Action
        label="Cancel"
        title={`Cancel this ${operation} job?`}
        verb="Stop the job"
        isDangerous
        call={{ method: 'DELETE', path: `/jobs/${id}` }}
        onDone={onDone}
      >
        <p>What it has not yet committed is discarded. A job that is already committing keeps its outcome.</p>
      </Action>
    </div>
  );
}

function Outcome({ job: { id, createdAt, endedAt = '', error, result, resultUrl } }: { job: Job }): JSX.Element {
  if (error)
    return (
      <span>
        <code>{error.code}</code> {error.detail}
      </span>
    );
  const seconds = (Date.parse(endedAt) - Date.parse(createdAt)) / 1000;
  return (
    <div class="actions">
      <span>
        Took {seconds < 1 ? 'under a second' : formatDuration(seconds)}
        {result?.version !== undefined && `, and left version ${result.version}`}.
      </span>
      {resultUrl && <Download call={{ path: `/jobs/${id}/result` }} name={`job-${id}`} label="Result" />}
    </div>
  );
}
