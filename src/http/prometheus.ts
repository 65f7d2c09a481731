import { collectDefaultMetrics, Counter, exponentialBuckets, Gauge, Histogram, Registry } from 'prom-client';
import { mayUse, scopeOf } from '../operations/access/scoped-lake.ts';
import type { Lake } from '../operations/lake.ts';
import type { App } from './app-types.ts';
import { isApiRoute } from './lifecycle.ts';
import { addStoreMetrics } from './store-metrics.ts';

/** Collects this process's metrics for Prometheus. */
export function addMetrics(app: App): void {
  const registry = new Registry();
  const registers = [registry];
  const { events, engine } = app.lake;
  app.decorate('metrics', registry);
  collectDefaultMetrics({ register: registry });
  addStoreMetrics(registry, app.lake.storage.usage);

  const commits = new Counter({
    name: 'lakeport_commits_total',
    help: 'Versions made.',
    labelNames: ['table', 'operation'],
    registers,
  });
  const batchSizes = new Histogram({
    name: 'lakeport_commit_batch_size',
    help: 'Requests that share one commit.',
    buckets: exponentialBuckets(1, 2, 12),
    registers,
  });
  events.on('commit', ({ name }, _version, transactions) => {
    commits.inc({ table: name, operation: transactions[0]?.operation });
    batchSizes.observe(transactions.reduce((sum, { requests = 1 }) => sum + requests, 0));
  });

  const conflicts = new Counter({
    name: 'lakeport_commit_conflicts_total',
    help: 'Attempts that met a conflict, and were run again.',
    labelNames: ['table', 'code'],
    registers,
  });
  events.on('conflict', ({ name }, { code }) => conflicts.inc({ table: name, code }));

  const overwritten = new Counter({
    name: 'lakeport_commits_overwritten_total',
    help: 'Acknowledged versions that another engine replaced. Any is a loss of data.',
    labelNames: ['table'],
    registers,
  });
  // An alert on a counter's increase needs to have seen it at zero.
  events.on('commit', ({ name }) => overwritten.inc({ table: name }, 0));
  events.on('overwritten', ({ name }) => overwritten.inc({ table: name }));

  const latency = new Histogram({
    name: 'lakeport_request_duration_seconds',
    help: 'Time from a request to the end of its answer.',
    labelNames: ['method', 'route', 'status'],
    buckets: exponentialBuckets(0.001, 2.5, 14),
    registers,
  });
  app.addHook('onResponse', (request, reply, done) => {
    const labels = { method: request.method, route: request.routeOptions.url, status: reply.statusCode };
    if (isApiRoute(request)) latency.observe(labels, reply.elapsedTime / 1000);
    done();
  });

  const queries: Gauge<'state'> = new Gauge({
    name: 'lakeport_engine_queries',
    help: 'Engine queries that are running, or waiting for a thread.',
    labelNames: ['state'],
    registers,
    collect: () => Object.entries(engine.load).forEach(([state, count]) => queries.set({ state }, count)),
  });
}

/** A token for some tables gets only their series. The figures of the whole process would tell it of other tables' traffic. */
export async function metricsFor(registry: Registry, lake: Lake): Promise<string> {
  const text = await registry.metrics();
  if (!scopeOf(lake)) return text;
  const families = text.split('\n\n').flatMap((family) => {
    const lines = family.split('\n');
    const own = lines.filter((line) => {
      const table = /^\w+\{table="([^"]*)"/.exec(line)?.[1];
      return table !== undefined && mayUse(lake, table);
    });
    return own.length > 0 ? [...lines.filter((line) => line.startsWith('#')), ...own, ''] : [];
  });
  return families.join('\n');
}
