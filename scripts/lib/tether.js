// Runs a program for as long as our standard input stays open. The system closes it however our parent ends,
// so a test run that is killed leaves no editor or server behind.
import { spawn } from 'node:child_process';
import { killTree } from './kill.js';

const end = () => killTree(process.pid);
const [program, ...args] = process.argv.slice(2);
spawn(program, args, { stdio: ['ignore', 'inherit', 'inherit'] }).on('exit', end);
process.stdin.on('close', end).resume();
