// Sends what is dropped or chosen to a new deposit, and then opens the form that imports it.
import { withTypedText } from "./forms.js";

const PART_BYTES = 16 * 1024 * 1024;
const MOST_PARTS = 10_000;
const LANES = 4;
const PAUSES = [500, 2000, 5000];
const STALL_MILLISECONDS = 120_000;

const zone = document.querySelector(".drop");
const part = (name) => zone.querySelector(`[data-part=${name}]`);
const tokens = () => document.querySelectorAll("[name=csrf]");
let current = null;

// A failure that trying again at once would not cure.
class Refusal extends Error {}

function detailOf(text) {
  try {
    return JSON.parse(text).detail;
  } catch {
    return /<Message>(.*?)</.exec(text)?.[1];
  }
}

function failure(status, text) {
  const message = detailOf(text) ?? `The server answered with the status ${status}.`;
  const mayPass = (status >= 500 && status !== 507) || status === 408 || status === 429;
  return mayPass ? new Error(message) : Object.assign(new Refusal(message), { status });
}

async function call(address, fields = {}) {
  const body = new URLSearchParams({ ...fields, csrf: tokens()[0].value });
  const response = await fetch(address, { method: "POST", body, redirect: "manual" }).catch(() => {
    throw new Error("The server cannot be reached.");
  });
  const text = await response.text();
  if (response.type === "opaqueredirect" || (response.status === 403 && !detailOf(text))) {
    throw new Refusal("Your session has ended. Sign in again in another tab, then try again here.");
  }
  if (!response.ok) throw failure(response.status, text);
  return JSON.parse(text);
}

// A new session has a new token.
async function refreshToken() {
  const response = await fetch(`${zone.dataset.pages}account`).catch(() => null);
  if (!response?.ok || response.redirected) return;
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  for (const token of tokens()) token.value = page.querySelector("[name=csrf]").value;
}

// One file on its way to the deposit, whole or in parts.
class Sending {
  constructor(upload, path, file) {
    Object.assign(this, { upload, path, file });
    const size = Math.max(PART_BYTES, Math.ceil(file.size / MOST_PARTS));
    const count = Math.max(1, Math.ceil(file.size / size));
    // A slice has no media type, so the browser's guess at one is not sent.
    this.pieces = Array.from({ length: count }, (_, at) => ({
      of: this,
      number: at + 1,
      body: file.slice(at * size, (at + 1) * size),
      sent: 0,
      hasArrived: false,
    }));
  }

  async linkFor({ number, body }) {
    if (this.pieces.length === 1) return this.upload.call("file", { path: this.path, size: body.size });
    this.begun ??= this.upload.call("parts", { path: this.path }).catch((error) => {
      this.begun = null;
      throw error;
    });
    return this.upload.call("part", { id: (await this.begun).id, number, size: body.size });
  }

  // The piece that arrives last finishes the file.
  async finishAfter(piece) {
    this.last ??= this.pieces.every((each) => each.hasArrived) ? piece : null;
    if (this.last !== piece) return;
    try {
      if (this.pieces.length > 1) await this.upload.call("join", { id: (await this.begun).id, size: this.file.size });
    } catch (error) {
      // The server no longer has these parts, so the next try sends them all again.
      if (error.status === 404 || error.status === 409) this.isSpoilt = true;
      throw error;
    }
    this.isDone = true;
  }
}

// One connection's worth of sending.
class Lane {
  constructor(upload) {
    this.upload = upload;
  }

  put(link, piece) {
    this.worker ??= new Worker(this.upload.address("sender.js"));
    let timer;
    return new Promise((resolve, reject) => {
      const broken = (message) => {
        this.close();
        reject(new Error(message));
      };
      const watch = () => {
        clearTimeout(timer);
        timer = setTimeout(broken, STALL_MILLISECONDS, "The connection stalled.");
      };
      this.worker.onerror = (event) => {
        event.preventDefault();
        broken("The server cannot be reached.");
      };
      this.worker.onmessage = ({ data: { sent, status, text } }) => {
        watch();
        if (sent !== undefined) piece.sent = sent;
        else if (status >= 200 && status < 300) resolve();
        else if (status) reject(failure(status, text));
        else reject(new Error(unreachable(link.url)));
      };
      watch();
      this.worker.postMessage({ url: link.url, headers: link.headers, body: piece.body });
    }).finally(() => clearTimeout(timer));
  }

  async send(piece) {
    for (const pause of [...PAUSES, null]) {
      try {
        if (!piece.hasArrived) await this.put(await piece.of.linkFor(piece), piece);
        Object.assign(piece, { hasArrived: true, sent: piece.body.size });
        return await piece.of.finishAfter(piece);
      } catch (error) {
        if (!piece.hasArrived) piece.sent = 0;
        await piece.body.slice(0, 1).arrayBuffer().catch(() => {
          throw new Refusal("It cannot be read. It may have been changed or moved since you chose it.");
        });
        if (error instanceof Refusal || pause === null || this.upload.isCancelled) throw error;
        await new Promise((resolve) => setTimeout(resolve, pause));
      }
    }
  }

  close() {
    this.worker?.terminate();
    this.worker = null;
  }
}

function unreachable(url) {
  const { origin } = new URL(url, location.href);
  if (origin === location.origin) return "The connection was lost.";
  return `${origin} cannot be reached, or its CORS rules do not allow uploads from ${location.origin}.`;
}

class Upload {
  // Each item is a path and a file. An empty folder has a path that ends in a slash, and no file.
  constructor(items) {
    this.files = items.filter(({ file }) => file);
    this.size = this.files.reduce((sum, { file }) => sum + file.size, 0);
    this.sendings = items.map(({ path, file }) => new Sending(this, `files/${path}`, file ?? new Blob()));
    this.lanes = Array.from({ length: LANES }, () => new Lane(this));
  }

  address(verb) {
    return `${zone.dataset.pages}uploads/${this.id}/${verb}`;
  }

  call(verb, fields) {
    return call(this.address(verb), fields);
  }

  // Sends whatever has not arrived yet, so it also resumes.
  async run() {
    this.id ??= (await call(zone.dataset.begin)).id;
    this.sendings = this.sendings.map((each) => (each.isSpoilt ? new Sending(this, each.path, each.file) : each));
    await this.sendAll(this.sendings.filter((each) => !each.isDone));
    const listed = Object.fromEntries(this.files.map(({ path, file }) => [path, [file.size, file.lastModified]]));
    await this.sendAll([new Sending(this, "upload.json", new Blob([JSON.stringify(listed)]))]);
  }

  async sendAll(sendings) {
    const waiting = sendings.flatMap((each) => each.pieces).reverse();
    let stopped = null;
    const work = async (lane) => {
      while (waiting.length && !stopped && !this.isCancelled) {
        const piece = waiting.pop();
        await lane.send(piece).catch((error) => {
          stopped ??= new Error(`${piece.of.path.replace(/^files\//, "")}: ${error.message.replace(`${piece.of.path}: `, "")}`);
        });
      }
    };
    await Promise.all(this.lanes.map(work));
    if (stopped) throw stopped;
  }

  showProgress() {
    const sent = this.sendings.flatMap((each) => each.pieces).reduce((sum, piece) => sum + piece.sent, 0);
    const done = this.sendings.filter((each) => each.isDone && !each.path.endsWith("/")).length;
    const files = `${done.toLocaleString("en")} of ${this.files.length.toLocaleString("en")}`;
    part("bar").value = (sent + done) / (this.size + this.files.length);
    part("count").textContent = `${files} file${this.files.length > 1 ? "s" : ""}, ${sizeOf(sent)} of ${sizeOf(this.size)}`;
  }

  cancel() {
    this.isCancelled = true;
    for (const lane of this.lanes) lane.close();
    if (!this.id) return;
    const body = new URLSearchParams({ upload: this.id, csrf: tokens()[0].value });
    // If this fails, the deposit still expires.
    fetch(zone.dataset.discard, { method: "POST", body, redirect: "manual", keepalive: true }).catch(() => {});
  }
}

function sizeOf(bytes) {
  const power = Math.min(4, Math.floor(Math.log10(bytes || 1) / 3));
  return power ? `${(bytes / 1000 ** power).toFixed(1)} ${" kMGT"[power]}B` : `${bytes} bytes`;
}

// With no stage, the zone invites a drop.
function show(stage, trouble = "") {
  part("invitation").hidden = Boolean(stage);
  part("sending").hidden = part("controls").hidden = !stage;
  part("retry").hidden = !(stage && trouble);
  part("stage").textContent = stage;
  part("trouble").textContent = trouble;
  part("trouble").className = trouble ? "notice bad" : "";
  if (stage) part(trouble ? "retry" : "cancel").focus();
}

async function proceed(upload) {
  show("Uploading. Keep this page open.");
  const ticking = setInterval(() => upload === current && upload.showProgress(), 200);
  try {
    upload.showProgress();
    await upload.run();
    if (upload.isCancelled) return;
    current = null;
    show("");
    location.assign(withTypedText(`${zone.dataset.next}?upload=${upload.id}`));
  } catch (error) {
    if (upload.isCancelled) return;
    upload.showProgress();
    show("The upload has stopped. What has arrived is kept.", error.message);
  } finally {
    clearInterval(ticking);
  }
}

// `finding` gives the items. A large folder takes a while to list.
async function take(finding) {
  const placeholder = (current = new Upload([]));
  show("Looking through the files…");
  part("bar").removeAttribute("value");
  part("count").textContent = "";
  try {
    const items = await finding;
    if (placeholder.isCancelled) return;
    if (!items.some(({ file }) => file)) throw new Error("There are no files in that.");
    if (new Set(items.map(({ path }) => path)).size < items.length) throw new Error("Two of those files have the same name.");
    if ("oneFile" in zone.dataset && (items.length > 1 || items[0].path.includes("/"))) {
      throw new Error("Choose just one file to take this one’s place.");
    }
    await proceed((current = new Upload(items)));
  } catch (error) {
    current = null;
    show("", `${error.message} Nothing was uploaded.`);
  }
}

async function itemsUnder(entry, path) {
  const read = (method, of) =>
    new Promise((resolve, reject) => method.call(of, resolve, () => reject(new Error(`${path} cannot be read.`))));
  if (entry.isFile) return [{ path, file: await read(entry.file, entry) }];
  const reader = entry.createReader();
  const children = [];
  // Each call gives only some of a folder's entries.
  for (let some; (some = await read(reader.readEntries, reader)).length; ) children.push(...some);
  const found = await Promise.all(children.map((child) => itemsUnder(child, `${path}/${child.name}`)));
  return children.length ? found.flat() : [{ path: `${path}/` }];
}

async function itemsDropped(transfer) {
  const dropped = [...transfer.items].filter((item) => item.kind === "file");
  const found = dropped.map((item) => {
    const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
    return entry ? itemsUnder(entry, entry.name) : [{ path: file.name, file }];
  });
  return (await Promise.all(found)).flat();
}

const hasFiles = (event) => event.dataTransfer.types.includes("Files");
document.addEventListener("dragover", (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  event.dataTransfer.dropEffect = current ? "none" : "copy";
  zone.classList.toggle("over", !current);
});
document.addEventListener("dragleave", (event) => event.relatedTarget || zone.classList.remove("over"));
document.addEventListener("drop", (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  zone.classList.remove("over");
  if (!current) take(itemsDropped(event.dataTransfer));
});

for (const button of zone.querySelectorAll("[data-picks]")) {
  const picker = part(button.dataset.picks);
  button.addEventListener("click", () => picker.click());
  picker.addEventListener("change", () => {
    const items = [...picker.files].map((file) => ({ path: file.webkitRelativePath || file.name, file }));
    picker.value = "";
    take(items);
  });
}
part("retry").addEventListener("click", async () => {
  const upload = current;
  show("Uploading. Keep this page open.");
  await refreshToken();
  if (!upload.isCancelled) proceed(upload);
});
part("cancel").addEventListener("click", () => {
  current.cancel();
  current = null;
  show("");
  zone.querySelector("[data-picks]").focus();
});
addEventListener("beforeunload", (event) => current && event.preventDefault());
zone.hidden = false;
