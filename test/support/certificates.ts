import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempFolder } from './temp-folder.ts';

/** A fresh self-signed certificate for loopback or for `altNames`, which is its own CA. */
export function makeCertificate(altNames = 'DNS:localhost,IP:127.0.0.1') {
  const { path } = tempFolder();
  const [keyFile, certFile] = [join(path, 'key.pem'), join(path, 'cert.pem')];
  const request = 'req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=localhost';
  const names = ['-addext', `subjectAltName=${altNames}`];
  execFileSync('openssl', [...request.split(' '), ...names, '-keyout', keyFile, '-out', certFile], {
    stdio: 'ignore',
  });
  return { keyFile, certFile, key: readFileSync(keyFile, 'utf8'), cert: readFileSync(certFile, 'utf8') };
}
