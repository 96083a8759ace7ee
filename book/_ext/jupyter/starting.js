// Runs before JupyterLite starts, which says nothing while Python downloads, or if it cannot.
// Cells would wait in silence, so keep a notice up until the first kernel answers.
(async () => {
  const WAITING = "Starting Python, which is a 60 MB download the first time. Cells will run when this notice goes.";
  const FAILED = "Python could not be downloaded, so no cell can run. Check that you can reach HOST, then reload this tab.";

  const kernel = () => window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel;
  while (!kernel()) await new Promise((resume) => setTimeout(resume, 100));
  const { commands } = window.jupyterapp;
  const notify = (message, type) => commands.execute("apputils:notify", { message, type, options: { autoClose: false } });
  const id = await notify(WAITING, "info");

  const settings = JSON.parse(document.getElementById("jupyter-config-data").textContent);
  const pyodide = new URL(settings.litePluginSettings["@jupyterlite/pyodide-kernel-extension:kernel"].pyodideUrl);
  const arrived = await fetch(pyodide).then((answer) => answer.ok, () => false);
  if (arrived) {
    while (kernel()?.status !== "idle") await new Promise((resume) => setTimeout(resume, 100));
  } else {
    notify(FAILED.replace("HOST", pyodide.host), "error");
  }
  commands.execute("apputils:dismiss-notification", { id });
})();
