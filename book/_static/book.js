// What book.css cannot do by itself. Every page reads without it.
addEventListener("DOMContentLoaded", () => {
  // Keep a wide table's row labels in view: its row headings, or else its first column.
  function pinRowLabels(table, scrolls) {
    for (const cell of table.querySelectorAll(".hr-pinned")) cell.classList.remove("hr-pinned");
    if (!scrolls) return;
    const box = (element) => element.getBoundingClientRect();
    const headings = table.querySelectorAll("tbody th");
    const labels = headings.length ? [...headings] : [table.querySelector("tbody td")];
    const edge = Math.max(...labels.map((cell) => box(cell).right));
    const pinned = [...table.querySelectorAll("th, td")].filter((cell) => box(cell).right <= edge + 1);
    const offsets = pinned.map((cell) => box(cell).left - box(table).left);
    pinned.forEach((cell, i) => {
      cell.classList.add("hr-pinned");
      cell.style.left = `${offsets[i]}px`;
    });
  }

  // Mark whatever is wider than its box, and let a keyboard scroll it.
  const SCROLLING = ".hr-table, .pst-scrollable-table-container, pre, div.math";
  const watcher = new ResizeObserver((changes) => requestAnimationFrame(() => {
    const boxes = [...new Set(changes.map(({ target }) => target.closest(SCROLLING)))];
    const tooWide = boxes.map((box) => box.scrollWidth > box.clientWidth + 1);
    boxes.forEach((box, i) => {
      box.classList.toggle("hr-scrolls", tooWide[i]);
      box.tabIndex = tooWide[i] ? 0 : -1;
      const table = box.querySelector("table");
      if (table) pinRowLabels(table, tooWide[i]);
    });
  }));
  for (const element of document.querySelectorAll(`article :is(${SCROLLING}, :is(${SCROLLING}) > table)`)) {
    watcher.observe(element);
  }

  // Keep the column heads of a table that scrolls sideways in view, under the theme's header.
  addEventListener("scroll", () => {
    const header = document.querySelector(".bd-header-article").getBoundingClientRect().bottom;
    for (const heads of document.querySelectorAll(".hr-grid.hr-scrolls thead")) {
      const firstRow = heads.nextElementSibling.getBoundingClientRect();
      const lastRow = heads.parentElement.lastElementChild.getBoundingClientRect();
      const lowered = Math.min(header + heads.offsetHeight, lastRow.top) - firstRow.top;
      heads.style.setProperty("--hr-lowered", `${Math.max(0, lowered)}px`);
    }
  }, { passive: true });

  // On a phone, three columns leave no room for sentences. Such a table's rows become cards.
  const SENTENCE = /( [a-z]+\b.*){5}/; // at least five words after the first
  for (const table of document.querySelectorAll("article table.table:not(:has(thead .math))")) {
    const heads = [...table.querySelectorAll("thead th")].map((head) => head.textContent);
    const cells = [...table.querySelectorAll("td")];
    const sentences = cells.filter((cell) => SENTENCE.test(cell.textContent));
    if (heads.length < 3 || sentences.length < cells.length / heads.length) continue;
    table.classList.add("hr-cards");
    for (const cell of cells) cell.dataset.label = heads[cell.cellIndex];
  }

  // By itself, a browser opens a picture no larger than the screen, and on a phone smaller.
  for (const link of document.querySelectorAll("a.hr-figure")) {
    link.addEventListener("click", (event) => {
      event.preventDefault();
      const dialog = document.body.appendChild(document.createElement("dialog"));
      Object.assign(dialog, { className: "hr-enlarged", ariaLabel: "The figure, enlarged", innerHTML: "<button>Close</button>" });
      dialog.append(link.querySelector("img").cloneNode());
      dialog.addEventListener("click", () => dialog.close());
      dialog.addEventListener("close", () => dialog.remove());
      dialog.showModal();
    });
  }

  // A browser would show a notebook as JSON, if the host labels it so.
  const source = document.querySelector(".btn-download-source-button");
  if (source) Object.assign(source, { download: "", target: "" });

  // JupyterLite cannot start from a file on disk, so its button then leads to the instructions.
  const note = document.querySelector(".hr-run");
  if (note && location.protocol === "file:") {
    const [button, help] = note.querySelectorAll("a");
    Object.assign(button, { href: `${help.href}#in-your-browser`, target: "" });
    note.querySelector("span").textContent = "Needs the site served over HTTP: run make serve.";
  }

  // Give each equation its width in ems, number included, so that it can shrink to fit.
  const typeset = window.MathJax?.startup?.promise.then(() => {
    const equations = [...document.querySelectorAll("div.math mjx-container")].map((equation) => {
      const size = parseFloat(getComputedStyle(equation.parentElement).fontSize);
      const numbered = parseFloat(getComputedStyle(equation).minWidth);
      return [equation, (numbered || equation.firstElementChild.offsetWidth) / size];
    });
    for (const [equation, ems] of equations) equation.parentElement.style.setProperty("--hr-ems", ems);
  });

  // Formulas and pictures move a link's target as they arrive. Follow it, until the reader acts.
  // After Back or a reload, the browser restores the reader's own place instead.
  const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
  if (target && performance.getEntriesByType("navigation")[0]?.type === "navigate") {
    const follower = new ResizeObserver(() => target.scrollIntoView());
    const stop = () => follower.disconnect();
    follower.observe(document.querySelector("article"));
    for (const action of ["wheel", "pointerdown", "keydown", "hashchange"]) addEventListener(action, stop);
    const loaded = new Promise((resolve) => addEventListener("load", resolve));
    Promise.all([loaded, typeset]).then(() => document.fonts.ready).then(() => setTimeout(stop, 1000));
  }
});

// Paper is white, and has no folds to click. Solutions stay as the reader left them.
addEventListener("beforeprint", () => {
  const page = document.documentElement.dataset;
  const theme = page.theme;
  const closed = document.querySelectorAll("article :is(.hr-fold, .hr-rows details):not([open], .hr-solution)");
  page.theme = "light";
  closed.forEach((fold) => (fold.open = true));
  addEventListener("afterprint", () => {
    page.theme = theme;
    closed.forEach((fold) => (fold.open = false));
  }, { once: true });
});
