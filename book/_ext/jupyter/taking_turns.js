
// Added to the end of JupyterLite 0.6.4's service worker, which passes each kernel's requests for
// files to its tab. It matches a reply to a request by the tab alone, so two kernels in one tab get
// each other's replies, and one dies. So a tab's requests take turns. JupyterLite 0.7 needs none of
// this (jupyterlite/jupyterlite#1781).
const askAtOnce = broadcastOne;
broadcastOne = async (request, url) => {
  if (url.pathname.includes("/api/stdin/")) return askAtOnce(request, url); // it may never be answered
  const { browsingContextId } = await request.clone().json();
  return navigator.locks.request(browsingContextId, () => askAtOnce(request, url));
};
