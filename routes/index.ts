import type { App } from '../src/http/app-types.ts';
import { alterRoutes } from './alter.ts';
import { writeRoutes } from './append-and-overwrite.ts';
import { applyRoutes } from './apply.ts';
import { changeRoutes } from './changes.ts';
import { consoleRoutes } from './console.ts';
import { consumerRoutes } from './consumers.ts';
import { convertRoutes } from './convert.ts';
import { diffRoutes } from './diff.ts';
import { historyRoutes } from './history.ts';
import { jobRoutes } from './jobs.ts';
import { mergeRoutes } from './merge.ts';
import { optimizeRoutes } from './optimize.ts';
import { pipelineRoutes } from './pipelines.ts';
import { restoreRoutes } from './restore.ts';
import { rowRoutes } from './rows.ts';
import { serviceRoutes } from './service.ts';
import { sharingRoutes } from './sharing.ts';
import { sqlRoutes } from './sql.ts';
import { tableRoutes } from './tables.ts';
import { updateRoutes } from './update.ts';
import { vacuumRoutes } from './vacuum.ts';

/** Within a section, Swagger UI shows routes in this order. */
const RESOURCES = [
  tableRoutes,
  writeRoutes,
  mergeRoutes,
  applyRoutes,
  updateRoutes,
  rowRoutes,
  historyRoutes,
  changeRoutes,
  sharingRoutes,
  diffRoutes,
  sqlRoutes,
  consumerRoutes,
  pipelineRoutes,
  optimizeRoutes,
  restoreRoutes,
  alterRoutes,
  vacuumRoutes,
  convertRoutes,
  jobRoutes,
  serviceRoutes,
  consoleRoutes,
];

export function registerRoutes(app: App): void {
  for (const register of RESOURCES) register(app);
}
