// Drives `t16 dap` with a client that is not ours: T16=PATH node check.js

const assert = require("node:assert/strict");
const { execFileSync } = require("node:child_process");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { test } = require("node:test");
const { DebugClient } = require("@vscode/debugadapter-testsupport");

const PATIENCE_MS = 120_000;
const root = path.resolve(__dirname, "../..");
const bank = path.join(__dirname, "bank.tal");
const lineOf = (text) => fs.readFileSync(bank, "utf8").split("\n").findIndex((line) => line.includes(text)) + 1;
const [ADD, COUNT, CALL, PRINT] = ["account.balance :=", "account.entries :=", "CALL deposit", "CALL printline"].map(lineOf);
const BANK = { exec: bank, args: ["--cpus", "2"] };

class Editor extends DebugClient {
  printed = "";

  async ask(command, args) {
    return (await this.send(command, args)).body;
  }

  /** Launches, sets what `configure` sets, and lets the machine go. Gives the event that follows. */
  async open(settings, configure = async () => {}, event = "stopped") {
    await Promise.all([this.waitForEvent("initialized"), this.launch(settings)]);
    await configure();
    return this.move("configurationDone", {}, event);
  }

  /** Gives the event and, after a stop, the frames of its thread. */
  async move(command, args = {}, event = "stopped") {
    const [{ body }] = await Promise.all([this.waitForEvent(event), this.send(command, { threadId: this.thread, ...args })]);
    if (event !== "stopped") return body;
    this.thread = body.threadId;
    const frames = (await this.ask("stackTrace", { threadId: this.thread })).stackFrames;
    this.frame = frames[0].id;
    return { ...body, frames, line: frames[0].line };
  }

  async lines(file, ...breakpoints) {
    return (await this.ask("setBreakpoints", { source: { path: file }, breakpoints })).breakpoints;
  }

  async value(expression, context = "watch") {
    return (await this.ask("evaluate", { expression, context, frameId: this.frame })).result;
  }

  /** Opens a scope, and then variables within it. */
  async member(scope, ...names) {
    let found = (await this.ask("scopes", { frameId: this.frame })).scopes.find((it) => it.name === scope);
    for (const name of names) {
      const { variables } = await this.ask("variables", { variablesReference: found.variablesReference });
      found = variables.find((it) => it.name === name);
    }
    return found;
  }
}

function scenario(name, body) {
  test(name, { timeout: PATIENCE_MS }, async () => {
    const folder = fs.mkdtempSync(path.join(os.tmpdir(), "t16-"));
    const editor = new Editor(path.resolve(process.env.T16), "dap", "t16", { cwd: folder });
    editor.defaultTimeout = PATIENCE_MS;
    editor.on("output", ({ body }) => (editor.printed += body.output));
    await editor.start();
    try {
      await body(editor, folder);
    } finally {
      await editor.stop();
      fs.rmSync(folder, { recursive: true });
    }
  });
}

scenario("a source breakpoint in a program under Guardian is hit", (editor) =>
  editor.hitBreakpoint(BANK, { path: bank, line: COUNT }));

scenario("a program runs to its end, and its console is output", async (editor) => {
  assert.deepEqual(await editor.open(BANK, undefined, "exited"), { exitCode: 0 });
  assert.match(editor.printed, /GUARDIAN IS UP IN CPUS 0 1\nPAID\n/);
});

scenario("with stopOnExit a run that has ended can be taken back", async (editor) => {
  assert.match((await editor.open({ ...BANK, stopOnExit: true })).description, /end of the run/);
  await editor.lines(bank, { line: COUNT });
  await editor.move("reverseContinue");
  assert.equal(await editor.value("amount"), "30");
  await editor.move("continue");
  assert.deepEqual(await editor.move("continue", {}, "exited"), { exitCode: 0 });
});

scenario("steps go forward and back, and reverse continue finds the last hit", async (editor) => {
  const stop = await editor.open(BANK, () => editor.lines(bank, { line: ADD, condition: "amount >= 20" }));
  assert.deepEqual(stop.frames.slice(0, 2).map((it) => [it.name, it.line]), [["deposit", ADD], ["bank", CALL]]);
  assert.equal(await editor.value("savings.balance"), "10");
  assert.equal((await editor.move("next")).line, COUNT);
  assert.equal(await editor.value("savings.balance"), "30");
  assert.equal((await editor.move("stepBack")).line, ADD);
  assert.equal(await editor.value("savings.balance"), "10");
  assert.equal((await editor.move("stepOut")).frames[0].name, "bank");
  await editor.move("continue");
  assert.equal(await editor.value("amount"), "30");
  assert.deepEqual((await editor.move("reverseContinue")).hitBreakpointIds, stop.hitBreakpointIds);
  assert.equal(await editor.value("amount"), "20");
  assert.equal((await editor.move("reverseContinue")).reason, "entry");
  await editor.lines(bank, { line: CALL });
  await editor.move("continue");
  assert.equal((await editor.move("stepIn")).line, ADD);
});

scenario("variables open and change, and a failure stops where the user can go back", async (editor) => {
  await editor.open(BANK, () => editor.lines(bank, { line: PRINT }));
  const amount = await editor.member("Globals", "savings", "amounts", "[2]");
  assert.deepEqual([amount.value, amount.type, amount.evaluateName], ["20", "INT", "savings.amounts[2]"]);
  assert.match((await editor.member("Registers", "RP")).value, /^\d$/);
  const { variablesReference } = await editor.member("Globals", "savings");
  assert.equal((await editor.ask("setVariable", { variablesReference, name: "balance", value: "%10" })).value, "8");
  await assert.rejects(editor.ask("setVariable", { variablesReference, name: "balance", value: "70000" }), /does not fit/);
  assert.match((await editor.move("continue")).text, /the program failed/);
  assert.equal((await editor.move("reverseContinue")).line, PRINT);
  await editor.move("continue");
  assert.deepEqual(await editor.move("continue", {}, "exited"), { exitCode: 1 });
});

scenario("a data breakpoint stops after each change, and before it on the way back", async (editor) => {
  await editor.open(BANK, () => editor.ask("setFunctionBreakpoints", { breakpoints: [{ name: "deposit" }] }));
  await editor.ask("setFunctionBreakpoints", { breakpoints: [] });
  const { variablesReference } = await editor.member("Locals", "account");
  const { dataId } = await editor.ask("dataBreakpointInfo", { variablesReference, name: "entries" });
  await editor.ask("setDataBreakpoints", { breakpoints: [{ dataId, accessType: "write" }] });
  for (const entries of ["1", "2"]) {
    assert.equal((await editor.move("continue")).reason, "data breakpoint");
    assert.equal(await editor.value("savings.entries"), entries);
  }
  await editor.move("next");
  assert.equal((await editor.move("reverseContinue")).line, COUNT);
  assert.equal(await editor.value("savings.entries"), "1");
  const [read] = (await editor.ask("setDataBreakpoints", { breakpoints: [{ dataId, accessType: "read", condition: "amount = 30" }] })).breakpoints;
  assert.deepEqual((await editor.move("continue")).hitBreakpointIds, [read.id]);
  assert.equal(await editor.value("amount"), "30");
});

scenario("memory is read and written as bytes", async (editor) => {
  await editor.open(BANK, () => editor.lines(bank, { line: PRINT }));
  const { memoryReference } = await editor.member("Globals", "greeting");
  const read = (offset, count) => editor.ask("readMemory", { memoryReference, offset, count });
  assert.equal(atob((await read(1, 3)).data), "AID");
  assert.equal((await read(100_000, 16)).unreadableBytes, 16);
  await editor.ask("writeMemory", { memoryReference, offset: 1, data: btoa("LE") });
  await editor.move("continue", {}, "terminated");
  assert.match(editor.printed, /^PLED$/m);
});

scenario("each CPU is a thread, with disassembly and instruction breakpoints of its own", async (editor) => {
  assert.equal((await editor.open({ target: "pingpong", stopOnEntry: true })).reason, "entry");
  const { threads } = await editor.ask("threads");
  assert.deepEqual(threads.map((it) => it.name), ["CPU 0.0 (running)", "CPU 0.1 (running)"]);
  const [top] = (await editor.ask("stackTrace", { threadId: threads[1].id })).stackFrames;
  const { content } = await editor.ask("source", { sourceReference: top.source.sourceReference });
  assert.match(content.split("\n")[top.line - 1], /^start:/);
  const around = { memoryReference: top.instructionPointerReference, instructionOffset: -400, instructionCount: 420 };
  const { instructions } = await editor.ask("disassemble", around);
  assert.deepEqual([instructions.length, instructions[0].presentationHint, instructions[400].symbol], [420, "invalid", "start"]);
  const wanted = instructions.findIndex((it, at) => at > 400 && it.instruction === "XOR");
  await editor.ask("setInstructionBreakpoints", { breakpoints: [{ instructionReference: instructions[wanted].address }] });
  const stop = await editor.move("continue");
  assert.deepEqual([stop.reason, stop.threadId], ["instruction breakpoint", threads[1].id]);
  for (const [command, at] of [["stepIn", wanted + 1], ["stepBack", wanted], ["stepBack", wanted - 1]]) {
    const { frames } = await editor.move(command, { granularity: "instruction" });
    assert.equal(frames[0].instructionPointerReference, instructions[at].address);
  }
});

scenario("a running machine takes commands and breakpoints, and pauses", async (editor) => {
  const printed = async (text) => {
    while (!editor.printed.includes(text)) await editor.waitForEvent("output");
  };
  await editor.open({ args: ["--full-speed"] }, undefined, "output");
  await editor.value('type "hotel /name $desk/"', "repl");
  await printed("HOTEL>");
  assert.equal((await editor.move("pause", { threadId: 1 })).reason, "pause");
  await editor.send("continue", { threadId: 1 });
  await editor.ask("setExceptionBreakpoints", { filters: ["takeover"] });
  const stop = await editor.move("evaluate", { expression: "fail cpu 2", context: "repl" });
  assert.deepEqual([stop.reason, stop.threadId], ["exception", 4]);
  assert.equal((await editor.ask("threads")).threads[2].name, "CPU 0.2 (failed)");
  await editor.move("evaluate", { expression: "goto 1ms", context: "repl" });
  assert.match(await editor.value("info time", "repl"), /^time 1ms/);
  assert.deepEqual((await editor.ask("completions", { text: "info dyn", column: 9 })).targets, [{ label: "dynabus" }]);
});

scenario("a cluster goes back from a transition to the last packet before it", async (editor) => {
  const settings = { target: "vaxcluster", args: ["--full-speed"] };
  const stop = await editor.open(settings, () => editor.ask("setExceptionBreakpoints", { filters: ["transition"] }));
  assert.deepEqual((await editor.ask("threads")).threads.map((it) => it.id), [1, 2, 17, 18, 33, 34, 49, 65]);
  assert.match(stop.frames[0].source.name, /cluster\//);
  const time = async () => parseFloat((await editor.value("info time", "repl")).slice("time ".length));
  const later = await time();
  await editor.ask("setExceptionBreakpoints", { filters: ["packet"] });
  assert.equal((await editor.move("reverseContinue")).reason, "exception");
  assert.ok((await time()) < later);
});

scenario("the kernel's sources are found in a checkout, and an edited file is refused", async (editor, folder) => {
  const [copy, source] = [path.join(folder, "bank.tal"), fs.readFileSync(bank, "utf8")];
  fs.writeFileSync(copy, source);
  const stop = await editor.open({ exec: "bank.tal", sourceFolders: [root], stopOnEntry: true });
  assert.ok(stop.frames[0].source.path.startsWith(path.join(root, "guest-os")));
  const [moved, wrong] = await editor.lines(copy, { line: ADD - 1 }, { line: ADD, condition: "amuont = 1" });
  assert.deepEqual([moved.line, moved.verified, wrong.verified], [ADD, true, false]);
  fs.writeFileSync(copy, "\n" + source);
  assert.match((await editor.lines(copy, { line: ADD }))[0].message, /another text/);
});

scenario("a launch that fails says why, and another can follow", async (editor, folder) => {
  fs.writeFileSync(path.join(folder, "bad.tal"), "PROC bad MAIN; BEGIN nothing := 1; END;");
  await assert.rejects(editor.launch({ exec: "bad.tal" }), /the build failed/);
  assert.match(editor.printed, /bad.tal:1/);
  await assert.rejects(editor.launchRequest({ target: "nonstp" }), /did you mean `nonstop`/);
  await assert.rejects(editor.launchRequest({ args: ["--cpus", "99"] }), /1 to 16/);
  await assert.rejects(editor.launchRequest({ program: bank }), /write `exec`/);
  assert.deepEqual(await editor.open({ target: "hello" }, undefined, "exited"), { exitCode: 0 });
});

const manual = fs.readFileSync(path.join(root, "docs/editors.md"), "utf8");
const example = (language) => manual.split("```" + language)[1].split("```")[0];
const manifest = require("../../editors/vscode/package.json").contributes.debuggers[0];

/** What the manual's Lua gives nvim-dap, when Neovim runs it. The plug-in is in no package registry. */
function neovimSettings() {
  const plugIn = `package.loaded.dap = setmetatable({ adapters = {}, configurations = {} }, { __index = function() return print end })`;
  const report = `io.stdout:write(vim.json.encode({ dap.adapters, dap.configurations.tal }))`;
  const env = { ...process.env, LUA: [plugIn, example("lua"), report].join("\n") };
  const options = ["--headless", "--clean", "-n", "-c", "lua assert(loadstring(vim.env.LUA))()", "-c", "quit"];
  return JSON.parse(execFileSync("nvim", options, { env, encoding: "utf8" }));
}

const [adapters, forNeovim] = neovimSettings();
test("the manual has Neovim start t16 dap", () =>
  assert.deepEqual(adapters, { t16: { type: "executable", command: "t16", args: ["dap"] } }));

for (const [name, all] of [["VS Code", JSON.parse(example("json")).configurations], ["Neovim", forNeovim]]) {
  for (const settings of all) {
    scenario(`the manual's settings for ${name} work: ${settings.name}`, async (editor) => {
      const { type, request, name: _, ...own } = settings;
      assert.equal(type, manifest.type);
      assert.deepEqual(Object.keys(own).filter((key) => !manifest.configurationAttributes[request].properties[key]), []);
      const file = own.exec ? bank : path.join(root, "roms/hello.asm");
      const filled = JSON.stringify(settings).replace('"${file}"', JSON.stringify(file));
      const stop = await editor.open(JSON.parse(filled), () => editor.lines(bank, { line: ADD }));
      assert.equal(stop.reason, own.stopOnEntry ? "entry" : "breakpoint");
    });
  }
}
