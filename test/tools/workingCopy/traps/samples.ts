/** For the known ways in which syncing a folder loses work. The engine is the same on each service, so most run on one. */
export const FILES = { 'a.txt': 'a', 'src/b.txt': 'b', 'src/deep/c.txt': 'c' };
export const MANY = Object.fromEntries(Array.from({ length: 12 }, (_, n) => [`data/${n}.txt`, `text ${n}`]));

export const failure = (code: string) => Object.assign(new Error(`${code}: made to fail`), { code, syscall: 'test' });
