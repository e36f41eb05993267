/** The least that Node can do: node:http in, undici's dispatcher out, and no look at the bytes. */
import { createServer } from 'node:http';
import { Pool } from 'undici';

const [port, upstream] = process.argv.slice(2);
const pool = new Pool(upstream);
const HEADERS = { 'content-type': 'application/json' };

createServer((request, response) => {
  const chunks = [];
  request.on('data', (chunk) => chunks.push(chunk));
  request.on('end', () => {
    const body = chunks.length === 1 ? chunks[0] : Buffer.concat(chunks);
    pool.dispatch(
      { path: request.url, method: 'POST', headers: HEADERS, body },
      {
        onRequestStart() {},
        onResponseStart(_controller, status, { 'content-type': type, 'content-length': length }) {
          response.writeHead(
            status,
            length ? { 'content-type': type, 'content-length': length } : { 'content-type': type },
          );
        },
        onResponseData: (_controller, chunk) => response.write(chunk),
        onResponseEnd: () => response.end(),
        onResponseError: () => response.destroy(),
      },
    );
  });
}).listen({ port: Number(port), host: '127.0.0.1', backlog: 8192 });
