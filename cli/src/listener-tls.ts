import { readFile } from 'node:fs/promises';
import { createSecureContext } from 'node:tls';
import type { Gateway, ListenerTls, Logger } from '@turnout/gateway';

const POLL_MS = 2000;

interface TlsFiles {
  tlsCertFile?: string;
  tlsKeyFile?: string;
}

export async function readTls({ tlsCertFile, tlsKeyFile }: TlsFiles): Promise<ListenerTls | undefined> {
  if (!tlsCertFile && !tlsKeyFile) return undefined;
  if (!tlsCertFile || !tlsKeyFile) throw new Error('--tls-cert-file and --tls-key-file go together.');
  try {
    const tls = { cert: await readFile(tlsCertFile, 'utf8'), key: await readFile(tlsKeyFile, 'utf8') };
    createSecureContext(tls);
    return tls;
  } catch (error) {
    throw new Error(
      `${tlsCertFile} and ${tlsKeyFile} are not a PEM certificate and its key: ${(error as Error).message}`,
    );
  }
}

/** Takes up a renewed certificate with no restart. Files that do not make a pair leave the old one in use. */
export function watchTls(files: TlsFiles, first: ListenerTls, gateway: Gateway, log: Logger): void {
  let seen = first.cert;
  const look = async () => {
    const tls = await readTls(files).catch((error: Error) => error);
    const news = tls instanceof Error ? tls.message : tls?.cert;
    if (!tls || !news || news === seen) return;
    seen = news;
    if (tls instanceof Error) return log.error({ reason: tls.message }, 'certificate rejected');
    gateway.renewTls(tls);
    log.info('certificate renewed');
  };
  setInterval(look, POLL_MS).unref();
}
