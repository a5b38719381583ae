export { Content } from '../emulator/content.ts';
export { createEmulator, type Emulator, type RunningEmulator, startEmulator } from '../emulator/emulator.ts';
export { DEFAULT_ACCOUNT, type Device, type Scheme, SCHEMES } from '../emulator/service.ts';
export { bytesOf, memoryResumeState, seededBytes, sourceOf, textOf } from './bytes.ts';
export { TestClock } from './clock.ts';
export { connect, type Connected, logInto } from './connect.ts';
export { idAt, listAll } from './items.ts';
export { HOME, SERVICES } from './services.ts';
