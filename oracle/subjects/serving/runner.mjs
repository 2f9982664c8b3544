// Makes the calls that interpreters.py sends. The last two arguments are the pipes to read and to write.

import { existsSync, readSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";

const [input, output] = process.argv.splice(-2).map(Number);
const say = (reply) => writeFileSync(output, JSON.stringify(reply) + "\n");
const isNumber = (value) => typeof value === "number" || value === null || value === undefined;

// A read that waited in the background would keep the subject's process.exit() from ending the process.
const chunk = Buffer.alloc(65536);
function receive() {
  const chunks = [];
  for (let size; chunks.at(-1)?.at(-1) !== 10 && (size = readSync(input, chunk)); ) {
    chunks.push(Buffer.from(chunk.subarray(0, size)));
  }
  return Buffer.concat(chunks).toString();
}

function encoded(value, depth = 0) {
  if (typeof value === "number") value = [value];
  if (typeof value !== "object" || value === null || depth > 4) return null;
  if (!(Symbol.iterator in value)) {
    const entries = depth ? [] : Object.entries(value);
    return { members: Object.fromEntries(entries.map(([name, member]) => [name, encoded(member, 1)])) };
  }
  const items = Array.from(value);
  if (!items.every(isNumber)) return items.map((item) => encoded(item, depth + 1));
  return { doubles: Buffer.from(Float64Array.from(items, (item) => item ?? NaN).buffer).toString("hex") };
}
const snapshot = (value) => JSON.stringify(encoded(value));

async function imported({ place, is_package }) {
  if (!is_package && !existsSync(place)) throw `there is no file ${place}`;
  try {
    return await import(is_package ? place : pathToFileURL(place));
  } catch (error) {
    const remedy = "run `npm install` for it, in this folder or one above";
    throw `cannot load ${place}: ${error}` + (/Cannot find package/.test(error) ? `: ${remedy}` : "");
  }
}

function versions({ place, is_package }) {
  const name = place.match(/^(@[^/]+\/)?[^/]*/)[0];
  const require = createRequire(`${process.cwd()}/`);
  const files = is_package ? require.resolve.paths(name)?.map((path) => `${path}/${name}/package.json`) : [];
  const file = files?.find(existsSync);
  return { ...(file && { [name]: require(file).version }), "Node.js": process.versions.node };
}

// The exports of a CommonJS module may be found only under its default export.
async function load(wanted) {
  const subject = await imported(wanted);
  const at = (path) => path.reduce((owner, name) => owner?.[name], subject);
  const names = wanted.function.split(".");
  const methodOf = (model) => model?.fit && ["predict", "transform"].find((name) => model[name]);
  const isSubject = (value) => typeof value === "function" || methodOf(value);
  const path = [["default", ...names], names].findLast((each) => isSubject(at(each)));
  if (!path) {
    const exported = Object.keys({ ...subject, ...subject.default }).join(", ").slice(0, 200);
    throw `${wanted.place} exports no function ${wanted.function}: it exports ${exported || "nothing"}`;
  }
  const found = at(path);
  const isClass = methodOf(found.prototype) || /^class\b/.test(found);
  const model = isClass ? new found() : typeof found === "function" ? undefined : found;
  if (model && !methodOf(model)) throw `${wanted.function} is a class without the methods fit and predict`;
  const source = Function.prototype.toString.call(model?.fit ?? found);
  say({ path, source, isClass, model: methodOf(model), versions: versions(wanted) });
  return { subject, model };
}

let loaded, earlier;

async function answer({ given, call }) {
  const before = Object.entries(given).map(([key, value]) => [key, value, snapshot(value)]);
  const result = await call(loaded.subject, loaded.model, given);
  const changed = before.filter(([, value, was]) => snapshot(value) !== was);
  const overwrote = earlier !== undefined && snapshot(earlier.result) !== earlier.was;
  earlier = { result, was: snapshot(result) };
  const now = Object.fromEntries(changed.map(([key, value]) => [key, encoded(value)]));
  return { result: encoded(result), changed: now, overwrote };
}

for (let line; (line = receive()); ) {
  try {
    if (loaded) say(await answer((0, eval)(line)));
    else loaded = await load(JSON.parse(line));
  } catch (error) {
    const frames = String(error?.stack).split("\n").filter((frame) => /^\s+at (?!.*(\[eval|node:))/.test(frame));
    say({ error: String(error), traceback: frames.join("\n") });
  }
}
process.exit();
