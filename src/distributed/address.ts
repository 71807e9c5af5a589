// Where the server is, and how to log in to it: its address, and the files of TLS.
import { readFile } from 'node:fs/promises';
import { isIP } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { FileError, OptionError } from '../core/errors.js';
import { explainFileError } from '../core/files.js';

export interface Login {
  readonly username?: string;
  readonly password?: string;
}

export interface Address {
  /** Without the user and the password. */
  readonly url: URL;
  readonly database: number;
  /** What the user and password may mean, in the order in which to try them. */
  readonly logins: readonly Login[];
}

export interface TlsFiles {
  readonly tlsCa: string | null;
  readonly tlsCert: string | null;
  readonly tlsKey: string | null;
}

/** The user and password end at the last @, so a password may hold any character. They may also stand in the query. */
const PARTS = /^(rediss?:\/\/)(?:(?![^@]*[?&](?:username|password)=)(.*)@)?(.+)$/s;

function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** A URL's password is percent-encoded, but people paste theirs as it is. `a%41` may be either, so both are tried. */
function loginsOf(userinfo: string): Login[] {
  if (userinfo === '') return [{}];
  const [username, ...rest] = userinfo.split(':');
  const written = rest.join(':');
  const passwords = new Set([percentDecoded(written), written]);
  return [...passwords].map((password) => ({ username: percentDecoded(username), password }));
}

/** Reads `redis://USER:PASSWORD@HOST:PORT/DATABASE`. Its messages repeat no part of it, since any may be a password. */
export function parseAddress(text: string, owner = 'The queue'): Address {
  const [, scheme = '', userinfo = '', server = ''] = PARTS.exec(text) ?? [];
  if (!URL.canParse(scheme + server) || !/^[^/?#]/.test(server))
    throw new OptionError(
      `${owner} was given an address that is not of the form redis://HOST:PORT or rediss://HOST:PORT.`,
    );
  const url = new URL(scheme + server);
  const database = url.pathname.slice(1).replace(/\/$/, '') || (url.searchParams.get('db') ?? '0');
  if (!/^\d{1,9}$/.test(database))
    throw new OptionError(
      `${owner} was given an address whose database is not a number. Write it as in redis://HOST:PORT/2.`,
    );
  url.pathname = '';
  url.searchParams.delete('db');
  return { url, database: Number(database), logins: loginsOf(userinfo) };
}

/** The address as messages and records give it: with its database, and without its user and password. */
export function addressOf(text: string): string {
  const { url, database } = parseAddress(text);
  return `${url.protocol}//${url.host}${database === 0 ? '' : `/${database}`}`;
}

async function readPem(
  path: string | null,
  kind: 'CERTIFICATE' | 'PRIVATE KEY',
  name: string,
): Promise<string | undefined> {
  if (path === null) return undefined;
  const text = await readFile(path, 'utf8').catch((error: unknown) => {
    throw explainFileError(error, 'read', path);
  });
  if (text.includes(`${kind}-----`)) return text;
  throw new FileError(`${path} holds no ${kind.toLowerCase()} in PEM format. Set ${name} to a file that does.`);
}

/** @internal The options of a TLS connection, or `undefined` for a plain one. The server's certificate is always verified. */
export async function tlsOptionsOf({ url }: Address, files: TlsFiles): Promise<ConnectionOptions | undefined> {
  if (url.protocol !== 'rediss:') return undefined;
  const keyFile = files.tlsKey ?? files.tlsCert;
  const ca = await readPem(files.tlsCa, 'CERTIFICATE', 'tlsCa');
  const cert = await readPem(files.tlsCert, 'CERTIFICATE', 'tlsCert');
  const key = await readPem(keyFile, 'PRIVATE KEY', 'tlsKey');
  try {
    (await import('node:tls')).createSecureContext({ cert, key });
  } catch (cause) {
    throw new FileError(
      `The certificate ${files.tlsCert ?? ''} cannot be used with the key in ${keyFile ?? ''} (${(cause as Error).message}). Set tlsKey to that certificate's own key, without a passphrase.`,
      { cause },
    );
  }
  const host = url.hostname.replace(/^\[|\]$/g, '');
  return { ca, cert, key, servername: isIP(host) === 0 ? host : undefined };
}
