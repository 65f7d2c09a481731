// The ceiling for one-row appends: Fastify reading the same body and doing nothing. Usage: empty-route.ts PORT
import Fastify from 'fastify';

const app = Fastify();
app.get('/readyz', () => ({}));
app.post('/', () => ({ version: 0 }));
await app.listen({ host: '127.0.0.1', port: Number(process.argv[2]), backlog: 4096 });
