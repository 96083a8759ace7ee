// Runs before JupyterLite starts, which says nothing while Python downloads, or if it cannot.
// Cells would wait in silence, so keep a notice up until each new kernel has loaded the packages.
(async () => {
  const WAITING = "Starting Python, which is a 60 MB download the first time. Cells will run when this notice goes.";
  const FAILED = "Python could not be downloaded, so no cell can run. Check that you can reach HOST, then reload this tab.";
  const PARTIAL = "Part of Python did not arrive, so cells will fail. Check that you can reach HOST, then reload this tab.";
  const PREPARATION = `
from IPython import get_ipython

# The Pyodide kernel 0.6.1 splits a cell into tokens before IPython sees it. At uneven indentation
# it fails with no word, and the next cells run. Pass such a cell on, for Python to report.
shell = get_ipython()
lite = shell.kernel.lite_transform_manager

def transform(cell, usual=shell.transform_cell):
    try:
        return usual(cell)
    except SyntaxError:
        return cell

async def transform_first(cell, usual=lite.transform_cell):
    try:
        return await usual(cell)
    except SyntaxError:
        return cell

shell.transform_cell, lite.transform_cell = transform, transform_first

# This needs every package. It also draws Matplotlib's notice about its fonts away from any cell.
import hivrepro.plots`;
  const TRIAL = { code: `exec(${JSON.stringify(PREPARATION)}, {})`, silent: true, store_history: false };

  while (!window.jupyterapp) await new Promise((resume) => setTimeout(resume, 50));
  const { commands, shell } = window.jupyterapp;
  const settings = JSON.parse(document.getElementById("jupyter-config-data").textContent);
  const pyodide = new URL(settings.litePluginSettings["@jupyterlite/pyodide-kernel-extension:kernel"].pyodideUrl);
  const notify = (words, type) =>
    commands.execute("apputils:notify", { message: words.replace("HOST", pyodide.host), type, options: { autoClose: false } });

  // Jupyter shows only three notices at once, so all the kernels share one wait and one failure.
  let starting = 0;
  let notice;
  let failure;
  async function attend(kernel) {
    if (!kernel) return;
    // There is no reply if the kernel is restarted or shut down first.
    const reply = kernel.requestExecute(TRIAL).done.catch(() => null);
    if (starting++ === 0) notice = notify(WAITING, "info");
    const arrived = await fetch(pyodide).then((answer) => answer.ok, () => false);
    const fault = arrived ? (await reply)?.content.status === "error" && PARTIAL : FAILED;
    if (--starting > 0) return;
    if (fault) failure ??= notify(fault, "error");
    commands.execute("apputils:dismiss-notification", { id: await notice });
  }

  const watched = new WeakSet();
  function watch(context) {
    if (!context || watched.has(context)) return;
    watched.add(context);
    const start = () => attend(context.session?.kernel);
    context.kernelChanged.connect(start);
    // A restart drops whatever is sent at the moment that it is announced.
    context.statusChanged.connect((_, status) => status === "restarting" && setTimeout(start));
    start();
  }
  shell.currentChanged.connect(() => watch(shell.currentWidget?.sessionContext));
  watch(shell.currentWidget?.sessionContext);
})();
