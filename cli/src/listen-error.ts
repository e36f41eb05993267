/** Words a failure to listen for the person who started the command. Other errors pass as they are. */
export function explainListenError(error: unknown, flags: string): never {
  const { code, address, port } = error as NodeJS.ErrnoException & { address?: string; port?: number };
  if (code === 'EADDRINUSE')
    throw new Error(`Port ${port} on ${address} is in use. Choose another with ${flags}.`);
  if (code === 'EACCES')
    throw new Error(`This user may not listen on port ${port}. Choose another with ${flags}.`);
  if (code === 'EADDRNOTAVAIL' || code === 'ENOTFOUND')
    throw new Error('--host is not an address of this machine.');
  throw error;
}
