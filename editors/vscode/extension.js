// Tells VS Code how to start the adapter. A manifest alone cannot name a command on the PATH.
const vscode = require("vscode");

exports.activate = (context) => {
  const createDebugAdapterDescriptor = (session) => {
    const command = vscode.workspace.getConfiguration("t16").get("path");
    return new vscode.DebugAdapterExecutable(command, ["dap"], { cwd: session.workspaceFolder?.uri.fsPath });
  };
  context.subscriptions.push(vscode.debug.registerDebugAdapterDescriptorFactory("t16", { createDebugAdapterDescriptor }));
};
