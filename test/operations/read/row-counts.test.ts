import assert from 'node:assert/strict';
import { test } from 'node:test';
import { useApp } from '../../support/app.ts';

const api = useApp();

test('history counts the rows of each commit on request, and says where files were replaced whole', async () => {
  const post = (route, body) => api.post(`/tables/t/${route}`, body);
  await post('append?primaryKey=id', 'id,v\n1,a\n2,a\n3,a\n');
  await post('merge', 'id,v\n1,b\n4,b\n');
  await post('update', { set: { v: "'c'" }, where: 'id < 3' });
  await post('delete', { where: 'id = 4' });
  await post('overwrite', 'id,v\n1,c\n');
  await post('restore', { version: 2 });
  await api.patch('/tables/t', { setProperties: { owner: 'sales' } });
  const counts = async (options) =>
    (await api.get(`/tables/t/history?${options}`)).history.map(
      ({ rowCounts }) => rowCounts && Object.values(rowCounts),
    );
  assert.deepEqual((await counts('rowCounts=true')).reverse(), [
    [3, 0, 0, true],
    [1, 1, 0, true],
    [0, 2, 0, true],
    [0, 0, 1, true],
    [1, 0, 3, false],
    [4, 0, 1, false],
    [0, 0, 0, true],
  ]);
  assert.deepEqual(await counts('rowCounts=true&beforeVersion=6&limit=1'), [[4, 0, 1, false]]);
  assert.deepEqual(await counts('limit=1'), [undefined]);
});
