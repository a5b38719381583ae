/**
 * `npm test`: gets the system packages, then runs the linter, the type checker and every test.
 * `npm test -- <arguments>` runs only the tests that the arguments select, as `vitest run` reads them.
 */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { root } from './lib/paths.js';
import { provideSystemPackages } from './lib/system-packages.ts';
import { cleanUpOnSignals, temporaryFolder } from './lib/temporary.ts';

interface Report {
  numPassedTests: number;
  numFailedTests: number;
  numPendingTests: number;
  numTodoTests: number;
  testResults: { status: string; assertionResults: { status: string }[] }[];
}

async function succeeds(program: string, ...args: string[]): Promise<boolean> {
  const child = spawn(process.execPath, [path.join(root, 'node_modules', program), ...args], { stdio: 'inherit' });
  const stop = (): boolean => child.kill();
  process.once('exit', stop);
  const [code] = await once(child, 'exit');
  process.off('exit', stop);
  return code === 0;
}

async function check(name: string, program: string, ...args: string[]): Promise<boolean> {
  const passed = await succeeds(program, ...args);
  console.log(`${name}: ${passed ? 'clean' : 'FAILED'}`);
  return passed;
}

async function runTests(selection: string[]): Promise<{ passed: number; failed: number; skipped: number }> {
  const file = path.join(temporaryFolder('report'), 'report.json');
  const reporters = ['--reporter=default', '--reporter=json', `--outputFile.json=${file}`];
  const succeeded = await succeeds('vitest/vitest.mjs', 'run', ...reporters, ...selection);
  if (!fs.existsSync(file)) return { passed: 0, failed: 1, skipped: 0 };
  const report: Report = JSON.parse(fs.readFileSync(file, 'utf8'));
  // A file that fails to load or to set up has no failed test, nor has an error that no test caught.
  const brokenFiles = report.testResults.filter(
    ({ status, assertionResults }) => status === 'failed' && assertionResults.every((test) => test.status !== 'failed'),
  );
  const ranSome = report.numPassedTests > 0;
  return {
    passed: report.numPassedTests,
    failed: report.numFailedTests + brokenFiles.length || (succeeded && ranSome ? 0 : 1),
    skipped: report.numPendingTests + report.numTodoTests,
  };
}

cleanUpOnSignals();
// Most tests need none of them, so the run goes on. Those that do fail, and the advice is given again below them.
const advice = provideSystemPackages().join('\n');
if (advice) console.error(advice);
const selection = process.argv.slice(2);
const checks = await Promise.all(
  selection.length > 0
    ? []
    : [check('Linter', 'eslint/bin/eslint.js', '--max-warnings=0', '.'), check('Types', 'typescript/bin/tsc')],
);
const tests = await runTests(selection);
const failed = tests.failed + checks.filter((passed) => !passed).length;
if (advice && failed > 0) console.error(advice);
if (tests.skipped > 0) console.log(`${tests.skipped} not run`);
console.log(`${tests.passed} passed, ${failed} failed`);
process.exitCode = failed > 0 ? 1 : 0;
